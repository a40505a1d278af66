/* Runs the detector over a text file with one sample a line. On a board, the samples come from your sensor. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edge_lrcd.h"

#define MOST_CELLS 256u

/* Where each channel is in a line. A line that names them all says so; until then they come in order. */
static unsigned columns[EDGE_LRCD_INPUTS], width = EDGE_LRCD_INPUTS;

static unsigned split(char *line, char **cells)
{
    const char *separators = strpbrk(line, ",;\t") ? ",;\t\r\n" : " \r\n";
    unsigned count = 0;
    for (char *cell = strtok(line, separators); cell && count < MOST_CELLS; cell = strtok(NULL, separators))
        cells[count++] = cell + strspn(cell, " ");
    return count;
}

static int take_header(char **cells, unsigned count)
{
    unsigned found[EDGE_LRCD_INPUTS];
    for (unsigned i = 0; i < EDGE_LRCD_INPUTS; i++) {
        found[i] = 0;
        while (found[i] < count && strcmp(cells[found[i]], edge_lrcd_channel_names[i])) found[i]++;
        if (found[i] == count) return 0;
    }
    memcpy(columns, found, sizeof columns);
    width = count;
    return 1;
}

static int parse(char **cells, unsigned count, float *sample)
{
    if (count != width) return 0;
    for (unsigned i = 0; i < EDGE_LRCD_INPUTS; i++) {
        char *end;
        sample[i] = strtof(cells[columns[i]], &end);
        if (end == cells[columns[i]] || end[strspn(end, " ")]) return 0;
    }
    return 1;
}

int main(int argc, char **argv)
{
    const lrcd_event *event = &edge_lrcd_detector.event;
    float sample[EDGE_LRCD_INPUTS];
    unsigned long skipped = 0;
    char line[4096], *cells[MOST_CELLS];
    FILE *file;

    if (edge_lrcd_begin() != LRCD_OK) return EXIT_FAILURE;
    if (argc < 2) {
        puts("The detector is ready. Give it a file, or - for standard input, with these columns:");
        for (unsigned i = 0; i < EDGE_LRCD_INPUTS; i++) printf("  %s\n", edge_lrcd_channel_names[i]);
        return EXIT_SUCCESS;
    }
    file = strcmp(argv[1], "-") ? fopen(argv[1], "r") : stdin;
    if (!file) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    for (unsigned i = 0; i < EDGE_LRCD_INPUTS; i++) columns[i] = i;
    while (fgets(line, sizeof line, file)) {
        const unsigned count = split(line, cells);
        unsigned flags = 0;
        if (take_header(cells, count)) continue;
        if (parse(cells, count, sample)) flags = edge_lrcd_update(sample);
        else skipped++;
        if (flags & LRCD_STARTED)
            printf("alarm from sample %lu, most of all on %s (%s)\n", (unsigned long)event->start,
                   event->channel_count ? edge_lrcd_channel_names[event->channels[0]] : "the regime",
                   edge_lrcd_kind_name(event->kind));
        if (flags & LRCD_ENDED) printf("calm from sample %lu\n", (unsigned long)event->end);
    }
    printf("%lu samples; other lines skipped: %lu\n", (unsigned long)edge_lrcd_detector.samples, skipped);
    return edge_lrcd_detector.samples ? EXIT_SUCCESS : EXIT_FAILURE;
}
