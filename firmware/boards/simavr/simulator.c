/* simulator PROGRAM.elf BOOT_LOADER.hex PORT: an Arduino Mega in simavr. This file runs on the host.
 *
 * Standard input is the master side of the pseudo-terminal PORT, and carries the UART both ways. As on the
 * board, opening the port resets the CPU into its boot loader. So does SIGUSR1. A byte on standard output
 * says that it is ready, and another follows each SIGUSR1. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <simavr/sim_hex.h>

#define HERTZ 16000000
#define MILLIVOLTS 5000
#define BOOT_ADDRESS 0x3e000u
#define CYCLES_A_BYTE (HERTZ / (115200 / 10))
#define CYCLES_A_SLICE (HERTZ / 1000)
/* After a byte from the host the CPU runs as fast as it can for this long, which shortens a replay. */
#define HURRY_CYCLES (HERTZ / 10)
#define QUEUE_BYTES 4096u

static avr_t *avr;
static volatile sig_atomic_t button_pressed;

/* Bytes from the host, each with the cycle at which it came by the host's clock. */
static struct {
    uint8_t byte;
    int64_t cycle;
} queue[QUEUE_BYTES];
static unsigned queued, delivered;

static uint8_t outbox[256];
static size_t outbox_size;

static int64_t clock_offset, hurry_until;

static void fail(const char *what)
{
    fprintf(stderr, "%s\n", what);
    exit(EXIT_FAILURE);
}

/* The cycle that a real CPU would have reached by now. */
static int64_t real_cycle(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * HERTZ + (int64_t)now.tv_nsec * HERTZ / 1000000000 + clock_offset;
}

static void set_clock(void) { clock_offset += (int64_t)avr->cycle - real_cycle(); }

static bool is_booting(void) { return avr->pc >= BOOT_ADDRESS; }

static avr_irq_t *uart(int line) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line); }

static void on_byte_sent(avr_irq_t *irq, uint32_t byte, void *unused)
{
    (void)irq, (void)unused;
    if (outbox_size < sizeof outbox) outbox[outbox_size++] = (uint8_t)byte;
}

static void on_signal(int number) { button_pressed = number; }

static void reset(void)
{
    uint32_t no_console_no_naps = 0;
    avr_reset(avr);
    avr->pc = BOOT_ADDRESS;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console_no_naps);
    delivered = queued;
    hurry_until = 0;
    set_clock();
}

/* Noise on the analogue pins, for a sketch that reads them. */
static void on_conversion(avr_irq_t *irq, uint32_t selection, void *unused)
{
    avr_adc_mux_t mux = {0};
    (void)irq, (void)unused;
    memcpy(&mux, &selection, sizeof selection);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + (int)mux.src),
                  (uint32_t)(MILLIVOLTS / 2 + rand() % 200 - rand() % 200));
}

static void load(const char *program, const char *boot_loader)
{
    static elf_firmware_t firmware;
    ihex_chunk_p chunks = NULL;
    const int count = read_ihex_chunks(boot_loader, &chunks);

    if (count < 1) fail("cannot read the boot loader");
    if (elf_read_firmware(program, &firmware)) fail("cannot read the program");
    if (!(avr = avr_make_mcu_by_name("atmega2560")) || avr_init(avr)) fail("simavr has no ATmega2560");
    avr_load_firmware(avr, &firmware);
    for (int k = 0; k < count; k++) avr_loadcode(avr, chunks[k].data, chunks[k].size, chunks[k].baseaddr);
    avr->codeend = avr->flashend;
    avr->reset_pc = BOOT_ADDRESS;
    avr->frequency = HERTZ;
    avr->vcc = avr->avcc = avr->aref = MILLIVOLTS;
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_byte_sent, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion,
                            NULL);
}

/* The port is read before its openings are, so that no byte reaches the CPU ahead of its reset. */
static void exchange(int openings)
{
    uint8_t bytes[256], event[1024];
    const ssize_t size = queued - delivered + sizeof bytes <= QUEUE_BYTES ? read(0, bytes, sizeof bytes) : 0;

    if (read(openings, event, sizeof event) > 0) reset();
    for (ssize_t i = 0; i < size; i++, queued++) {
        queue[queued % QUEUE_BYTES].byte = bytes[i];
        queue[queued % QUEUE_BYTES].cycle = real_cycle();
    }
    /* What nobody reads is lost, as on a wire. */
    if (outbox_size && write(0, outbox, outbox_size) < 0) usleep(1);
    outbox_size = 0;
}

/* Bytes arrive at the line's speed, whether or not the sketch keeps up. */
static void run_slice(void)
{
    for (const avr_cycle_count_t end = avr->cycle + CYCLES_A_SLICE; avr->cycle < end;) {
        for (const avr_cycle_count_t next = avr->cycle + CYCLES_A_BYTE * 11 / 10; avr->cycle < next;) {
            const int state = avr_run(avr);
            if (state == cpu_Done || state == cpu_Crashed) fail("the CPU has crashed");
        }
        /* A boot loader goes by silences, so it must hear the host's even if the simulation lags. */
        if (delivered == queued ||
            (is_booting() && queue[delivered % QUEUE_BYTES].cycle > (int64_t)avr->cycle))
            continue;
        avr_raise_irq(uart(UART_IRQ_INPUT), queue[delivered++ % QUEUE_BYTES].byte);
        if (!is_booting()) hurry_until = (int64_t)avr->cycle + HURRY_CYCLES;
    }
}

static void keep_time(void)
{
    const int64_t ahead = (int64_t)avr->cycle - real_cycle();
    if ((int64_t)avr->cycle < hurry_until || (ahead < -HURRY_CYCLES && !is_booting())) set_clock();
    else if (ahead > 2 * CYCLES_A_SLICE) usleep((useconds_t)(ahead / (HERTZ / 1000000)));
}

int main(int argc, char **argv)
{
    const int openings = inotify_init1(IN_NONBLOCK), news = dup(1);

    if (argc != 4) fail("usage: simulator PROGRAM.elf BOOT_LOADER.hex PORT");
    if (inotify_add_watch(openings, argv[3], IN_OPEN) < 0) fail("cannot watch the port");
    dup2(2, 1); /* simavr prints there */
    fcntl(0, F_SETFL, O_NONBLOCK);
    signal(SIGUSR1, on_signal);
    load(argv[1], argv[2]);
    for (button_pressed = 1;;) {
        if (button_pressed) {
            button_pressed = 0;
            reset();
            if (write(news, "R", 1) != 1) return EXIT_FAILURE;
        }
        exchange(openings);
        run_slice();
        keep_time();
    }
}
