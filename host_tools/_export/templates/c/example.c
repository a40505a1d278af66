/* Runs the detector over a text file with one sample a line. On a board, the samples come from your sensor. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edge_lrcd.h"

#define SEPARATORS ",; \t\r\n"

static int parse(char *line, float *sample)
{
    unsigned count = 0;
    for (char *end, *cell = strtok(line, SEPARATORS); cell; cell = strtok(NULL, SEPARATORS)) {
        if (count == EDGE_LRCD_INPUTS) return 0;
        sample[count++] = strtof(cell, &end);
        if (*end) return 0;
    }
    return count == EDGE_LRCD_INPUTS;
}

int main(int argc, char **argv)
{
    const lrcd_event *event = &edge_lrcd_detector.event;
    float sample[EDGE_LRCD_INPUTS];
    unsigned long skipped = 0;
    char line[4096];
    FILE *file;

    if (edge_lrcd_begin() != LRCD_OK) return EXIT_FAILURE;
    if (argc < 2) {
        puts("The detector is ready. Give it a file, or - for standard input, whose lines hold just:");
        for (unsigned i = 0; i < EDGE_LRCD_INPUTS; i++) printf("  %s\n", edge_lrcd_channel_names[i]);
        return EXIT_SUCCESS;
    }
    file = strcmp(argv[1], "-") ? fopen(argv[1], "r") : stdin;
    if (!file) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    while (fgets(line, sizeof line, file)) {
        unsigned flags = 0;
        if (parse(line, sample)) flags = edge_lrcd_update(sample);
        else skipped++;
        if (flags & LRCD_STARTED)
            printf("alarm from sample %lu, most of all on %s\n", (unsigned long)event->start,
                   edge_lrcd_channel_names[event->channels[0]]);
        if (flags & LRCD_ENDED) printf("calm from sample %lu\n", (unsigned long)event->end);
    }
    printf("%lu samples; other lines skipped: %lu\n", (unsigned long)edge_lrcd_detector.samples, skipped);
    return EXIT_SUCCESS;
}
