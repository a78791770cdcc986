/* Runs every loop on buffers of exactly the stated sizes, in many shapes. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "api.h"

static void *taken[64];
static int taken_count;

static void *room(size_t count, size_t size) {
    return taken[taken_count++] = calloc(count, size);
}

static float *floats(size_t count) {
    float *values = room(count, sizeof(float));
    for (size_t n = 0; n < count; n++)
        values[n] = rand() % 500 ? rand() % 4 : NAN;
    return values;
}

static double *doubles(size_t count) {
    double *values = room(count, sizeof(double));
    for (size_t n = 0; n < count; n++)
        values[n] = rand() % 500 ? rand() % 4 : INFINITY;
    return values;
}

static int *indices(size_t count, int stop) {
    int *values = room(count, sizeof(int));
    for (size_t n = 0; n < count; n++)
        values[n] = rand() % stop;
    return values;
}

int main(void) {
    const double sections[] = {.3, .6, .3, 1, 0, .2, 1, -2, 1, 1, -1.9, .92}, steady[4] = {0};
    int with_runs = 0;
    for (int trial = 0; trial < 300; trial++) {
        const int rows = 1 + rand() % 5, columns = 1 + rand() % 3, count = rows * columns;
        const int epochs = 1 + rand() % 3, samples = 1 + rand() % (trial % 3 ? 12 : 600);
        const int signals = count * epochs, wide = trial % 2, order = rand() % 3;
        const void **channels = room(count, sizeof(void *));
        for (int k = 0; k < count; k++)
            channels[k] = wide ? (void *)doubles(epochs * samples) : floats(epochs * samples);
        float *grid = floats(signals * samples);
        int *runs = indices(signals, 1);

        filter_two_sections(channels, wide, count, epochs, samples, sections, steady,
                            doubles(4 * count), grid);
        count_repeats(channels, wide, count, epochs, samples, rand() % 3, indices(signals, 1), runs);
        with_runs += runs[0] > 1;
        difference_power(grid, signals - order * columns * epochs, samples, columns * epochs, order,
                         doubles(signals));
        sum_neighbours(grid, rows, columns, epochs, samples, floats(4 * samples),
                       floats(9 * signals));
        rank_bends(doubles(count * samples), count, samples, 1 + rand() % 5, 1 + rand() % 3,
                   doubles(samples));

        const int length = samples + 1 + rand() % 20, places = 3 + rand() % 5, wanted = rand() % 4;
        centre_and_bridge(grid, count, epochs, samples, indices(wanted, count), wanted, length,
                          floats(samples), floats(wanted * epochs * length));
        mix_spectra(floats(2 * signals * samples), epochs, samples, indices(2 * places, count),
                    floats(4 * places * samples), places, indices(wanted, places - 2), wanted,
                    floats(2 * places * samples), floats(2 * wanted * epochs * samples));
        while (taken_count)
            free(taken[--taken_count]);
    }
    printf("%d\n", with_runs);
}
