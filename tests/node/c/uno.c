/* uno PROGRAM.elf SAMPLES [UNPLUG_AT PLUG_AT]: an Uno in simavr, with a model of an MPU-6050 that gives a
 * file's int16 samples and can lose its power from one of them to another. Prints each line of the UART after
 * the number of samples read by then, and at the end how much RAM the stack never reached. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HERTZ 16000000u
#define RAM_START 0x100u
#define FIFO_BYTES 1024u

enum {
    SMPLRT_DIV = 25,
    CONFIG,
    FIFO_EN = 35,
    USER_CTRL = 106,
    PWR_MGMT_1,
    COUNT_H = 114,
    COUNT_L,
    FIFO_R_W,
    WHO_AM_I
};

static avr_t *avr;
static uint8_t registers[256], pointer, fifo[FIFO_BYTES];
static unsigned fifo_start, fifo_size, bytes_read, written;
static bool powered, selected;

static void power_up(void)
{
    memset(registers, 0, sizeof registers);
    registers[PWR_MGMT_1] = 0x40; /* asleep */
    registers[WHO_AM_I] = 0x68;
    fifo_size = 0;
    powered = true;
}

static bool is_sampling(void)
{
    return powered && !(registers[PWR_MGMT_1] & 0x40) && registers[USER_CTRL] & 0x40 &&
           registers[FIFO_EN] == 0x08;
}

static void push(uint8_t byte)
{
    if (fifo_size == FIFO_BYTES) fifo_start++, fifo_size--;
    fifo[(fifo_start + fifo_size++) % FIFO_BYTES] = byte;
}

static uint8_t read_register(void)
{
    if (pointer == COUNT_H)
        registers[COUNT_H] = (uint8_t)(fifo_size >> 8), registers[COUNT_L] = (uint8_t)fifo_size;
    if (pointer != FIFO_R_W) return registers[pointer++];
    if (!fifo_size) return 0xff;
    fifo_size--, bytes_read++;
    return fifo[fifo_start++ % FIFO_BYTES];
}

static void on_bus(avr_irq_t *irq, uint32_t value, void *reply)
{
    const avr_twi_msg_irq_t message = {.u.v = value};
    const uint8_t kind = message.u.twi.msg, address = message.u.twi.addr, byte = message.u.twi.data;
    (void)irq;
    if (kind & TWI_COND_START) selected = address >> 1 == 0x68, written = 0;
    if (!selected || !powered) return;
    if (kind & (TWI_COND_START | TWI_COND_WRITE))
        avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_ACK, address, 1));
    if (kind & TWI_COND_READ) avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_READ, address, read_register()));
    if (!(kind & TWI_COND_WRITE)) return;
    if (!written++) {
        pointer = byte;
        return;
    }
    if (pointer == USER_CTRL && byte & 0x04 && !(registers[USER_CTRL] & 0x40)) fifo_size = 0;
    registers[pointer++] = byte;
}

static void on_byte_sent(avr_irq_t *irq, uint32_t byte, void *unused)
{
    static bool midway;
    (void)irq, (void)unused;
    if (!midway) printf("%u ", bytes_read / 6u);
    if (byte != '\r') putchar((int)byte);
    midway = byte != '\n';
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    const long unplug_at = argc > 4 ? atol(argv[3]) : -1, plug_at = argc > 4 ? atol(argv[4]) : -1;
    FILE *file = fopen(argv[2], "rb");
    uint32_t no_console = 0, lowest = UINT32_MAX;
    int16_t sample[3];

    if (!file || elf_read_firmware(argv[1], &firmware) || !(avr = avr_make_mcu_by_name("atmega328p")))
        return 1;
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HERTZ;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_byte_sent,
                            NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_bus,
                            avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT));
    power_up();
    for (long row = 0; avr->cycle < 60ull * HERTZ;) {
        /* Without a filter, the chip samples at 8 kHz. */
        const uint32_t period =
            HERTZ / (registers[CONFIG] % 7u ? 1000u : 8000u) * (1u + registers[SMPLRT_DIV]);
        for (const avr_cycle_count_t next = avr->cycle + period; avr->cycle < next;) {
            if (avr_run(avr) == cpu_Crashed) return 2;
            const uint32_t stack = (uint32_t)avr->data[R_SPH] << 8 | avr->data[R_SPL];
            /* The pointer is written in two halves, with interrupts off. */
            if (avr->sreg[S_I] && !avr->interrupt_state && stack < lowest) lowest = stack;
        }
        if (powered && !is_sampling()) continue;
        if (!fread(sample, sizeof sample, 1, file)) break;
        for (unsigned axis = 0; powered && axis < 3u; axis++)
            push((uint8_t)(sample[axis] >> 8)), push((uint8_t)sample[axis]);
        if (++row == unplug_at) powered = false;
        if (row == plug_at) power_up();
    }
    printf("%u %d bytes spare\n", bytes_read / 6u,
           (int)(lowest - RAM_START - firmware.datasize - firmware.bsssize));
    return 0;
}
