#include "bench.h"

#include <string.h>

lrcd_node *node;
buffer inbox;
long writes_left = -1;
unsigned long alarms;
bool sensor_is_dead;
uint32_t now;

static uint64_t random_state;
static unsigned taken;
static int last_status;
static bool raised;
static lrcd_board board;
static uint8_t eeprom[1024];

void seed(uint64_t value) { random_state = value; }

uint32_t below(uint32_t limit)
{
    random_state = random_state * UINT64_C(6364136223846793005) + 1442695040888963407u;
    return (uint32_t)((random_state >> 32) * limit >> 32);
}

void read_file(const char *path, buffer *content)
{
    FILE *file = fopen(path, "rb");
    CHECK(file);
    content->size = (unsigned)fread(content->bytes, 1, sizeof content->bytes, file);
    fclose(file);
}

static int read_byte(void) { return taken < inbox.size ? inbox.bytes[taken++] : -1; }

/* Whatever went in, only sound frames may come out. */
static void write_byte(uint8_t byte)
{
    static lrcd_frame_reader reader;
    const bool closing = byte == 0x7e && reader.size;
    lrcd_frame frame;
    CHECK(lrcd_frame_read(&reader, byte, &frame) == closing);
    if (closing && frame.kind >= KIND_IDENTIFY + KIND_REPLY) last_status = frame.payload[0];
}

static uint32_t microseconds(void) { return now += 997u; }

/* The operation that the power fails in is left half done. */
static uint64_t bits_reached(void)
{
    if (!writes_left) return 0;
    return --writes_left ? UINT64_MAX : (uint64_t)below(UINT32_MAX) << 32 | below(UINT32_MAX);
}

static void erase(uint64_t *slot)
{
    const uint64_t reached = bits_reached();
    for (unsigned k = 0; k < BENCH_SLOT_BYTES / 8u; k++) slot[k] |= reached;
}

static void program(uint64_t *word, uint64_t value)
{
    CHECK(*word == UINT64_MAX || !writes_left);
    *word &= value | ~bits_reached();
}

static uint8_t read_eeprom(uint32_t address) { return eeprom[address]; }

static void write_eeprom(uint32_t address, uint8_t byte)
{
    eeprom[address] ^= (uint8_t)((eeprom[address] ^ byte) & bits_reached());
}

static bool read_sensor(float *sample)
{
    for (unsigned i = 0; i < 3; i++) sample[i] = (float)below(1000) / 50.0f - 10.0f;
    return !sensor_is_dead && below(2);
}

/* Starts and ends must take turns, or an alarm output would stick. */
static void on_alarm(const lrcd_event *event)
{
    CHECK(raised == (event->end != 0));
    raised = !raised;
    alarms++;
}

void new_board(enum storage storage)
{
    const bool with_flash = storage == FLASH_SLOTS;
    free(board.memory);
    free(board.slots);
    memset(&board, 0, sizeof board);
    board.name = "a name that is a good deal longer than the forty-eight bytes allowed, and would not fit";
    board.read_byte = read_byte;
    board.write_byte = write_byte;
    board.microseconds = microseconds;
    board.shares_memory = storage == EEPROM_AND_SHARED_MEMORY;
    /* Shared memory is tight, so that some loads must stop the detector. */
    board.memory_bytes = board.shares_memory ? 2200 : 8192;
    board.memory = malloc(board.memory_bytes);
    if (!board.shares_memory) {
        board.slot_bytes = BENCH_SLOT_BYTES;
        board.slots = calloc(with_flash ? 3u : 2u, BENCH_SLOT_BYTES);
    }
    memset(eeprom, 0xff, sizeof eeprom);
    board.eeprom_bytes = storage >= EEPROM_AND_RAM_SLOTS ? sizeof eeprom : 0u;
    board.read_eeprom = read_eeprom;
    board.write_eeprom = write_eeprom;
    board.erase = with_flash ? erase : NULL;
    board.program = with_flash ? program : NULL;
}

void boot(const lrcd_profile *built_in, const char *label)
{
    static const lrcd_sensor sensor = {3, read_sensor, on_alarm};
    raised = false;
    writes_left = -1;
    free(node);
    node = malloc(sizeof *node);
    CHECK(lrcd_node_start(node, &board, &sensor, built_in, label) == LRCD_OK);
}

static void append(uint8_t byte)
{
    if (inbox.size < sizeof inbox.bytes) inbox.bytes[inbox.size++] = byte;
}

void post(uint8_t kind, const void *payload, unsigned size)
{
    static uint16_t sequence;
    lrcd_frame_writer writer = lrcd_frame_begin(append, kind, sequence++);
    lrcd_frame_write(&writer, payload, size);
    lrcd_frame_end(&writer);
}

int serve(void)
{
    last_status = -1;
    while (taken < inbox.size) lrcd_node_poll(node);
    taken = inbox.size = 0;
    return last_status;
}

int load(const buffer *image, bool store)
{
    uint8_t fields[104] = {0};
    const unsigned label_size = image->size < 4u ? 0u : below(4);
    lrcd_put(lrcd_put(fields, image->size, 4), label_size, 4);
    post(KIND_LOAD_BEGIN, fields, 8);
    for (unsigned at = 0, part; at < image->size; at += part) {
        part = 1u + below(image->size - at < 100u ? image->size - at : 100u);
        memcpy(lrcd_put(fields, at, 4), image->bytes + at, part);
        post(KIND_LOAD_DATA, fields, 4u + part);
        serve();
    }
    memcpy(lrcd_put(fields, image->size, 4), "xyz", label_size);
    post(KIND_LOAD_DATA, fields, 4u + label_size);
    *lrcd_put(fields, lrcd_crc32(lrcd_crc32(0, image->bytes, image->size), "xyz", label_size), 4) = store;
    post(KIND_LOAD_COMMIT, fields, 5);
    return serve();
}
