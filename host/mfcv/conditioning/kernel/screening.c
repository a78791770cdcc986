#include "kernel.h"

#define BEND_TILE 256 /* samples, so that the lowest bends stay in the nearest cache */
#define MOST_RANK 3

static inline int repeats_at(const void *channel, int doubles, size_t at) {
    const double *wide = channel;
    const float *narrow = channel;
    return doubles ? wide[at] == wide[at - 1] : narrow[at] == narrow[at - 1];
}

VECTORISED static int repeats_in(const void *channel, int doubles, size_t first, size_t stop) {
    int count = 0;
    for (size_t n = first + 1; n < stop; n++)
        count += repeats_at(channel, doubles, n);
    return count;
}

VECTORISED static void describe_repeats(const void *channel, int doubles, size_t first, size_t stop,
                                        int *at_extremes, int *longest_run) {
    double low = sample_at(channel, doubles, first), high = low;
    int run = 1, longest = 1, count = 0;
    for (size_t n = first + 1; n < stop; n++) {
        const double value = sample_at(channel, doubles, n);
        low = value < low ? value : low, high = value > high ? value : high;
        run = 1 + (run & -repeats_at(channel, doubles, n)); /* a branch would be mispredicted */
        longest = run > longest ? run : longest;
    }
    for (size_t n = first + 1; n < stop; n++) {
        const double value = sample_at(channel, doubles, n);
        count += repeats_at(channel, doubles, n) & ((value == low) | (value == high));
    }
    *at_extremes = count, *longest_run = longest;
}

void count_repeats(const void **channels, int doubles, int count, int epochs, int samples,
                   int fewest, int *at_extremes, int *longest_runs) {
    for (size_t k = 0; k < (size_t)count * epochs; k++) {
        const void *channel = channels[k / epochs];
        const size_t first = k % epochs * samples, stop = first + samples;
        at_extremes[k] = longest_runs[k] = 0;
        if (repeats_in(channel, doubles, first, stop) >= fewest)
            describe_repeats(channel, doubles, first, stop, at_extremes + k, longest_runs + k);
    }
}

static inline float difference(const float *at, size_t next, int order) {
    if (order == 0)
        return at[0];
    return order == 1 ? at[next] - at[0] : (at[2 * next] - at[next]) - (at[next] - at[0]);
}

VECTORISED static float sum_of_squares(const float *signal, int samples, size_t next, int order) {
    float sum = 0;
    for (int n = 0; n < samples; n++)
        sum += difference(signal + n, next, order) * difference(signal + n, next, order);
    return sum;
}

void difference_power(const float *signals, int count, int samples, int step, int order,
                      double *power) {
    for (int k = 0; k < count; k++, signals += samples)
        power[k] = sum_of_squares(signals, samples, (size_t)step * samples, order) / samples;
}

VECTORISED static void sum_one(const float *own, const float *below, const float *beside,
                               int samples, const float *tones, float *sums) {
    float square = 0, down = 0, across = 0, fast_down = 0, fast_across = 0, products[4] = {0};
    for (int n = 0; n < samples; n++) {
        square += own[n] * own[n];
        down += (below[n] - own[n]) * (below[n] - own[n]);
        across += (beside[n] - own[n]) * (beside[n] - own[n]);
        for (int j = 0; j < 4; j++)
            products[j] += own[n] * tones[(size_t)j * samples + n];
    }
    for (int n = 1; n < samples; n++) {
        const float change_down = (below[n] - own[n]) - (below[n - 1] - own[n - 1]);
        const float change_across = (beside[n] - own[n]) - (beside[n - 1] - own[n - 1]);
        fast_down += change_down * change_down;
        fast_across += change_across * change_across;
    }
    sums[0] = square, sums[1] = down, sums[2] = across, sums[3] = fast_down, sums[4] = fast_across;
    for (int j = 0; j < 4; j++)
        sums[5 + j] = products[j];
}

void sum_neighbours(const float *grid, int rows, int columns, int epochs, int samples,
                    const float *tones, float *sums) {
    const size_t to_column = (size_t)epochs * samples, to_row = columns * to_column;
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            for (int epoch = 0; epoch < epochs; epoch++, grid += samples, sums += 9)
                sum_one(grid, grid + (row + 1 < rows) * to_row,
                        grid + (column + 1 < columns) * to_column, samples, tones, sums);
}

static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }

/* Takes one more signal's bends into the lowest ones so far. `at` has 2 × step + 1 before it. */
VECTORISED static void keep_lowest(const double *restrict at, int samples, int step,
                                   double lowest[MOST_RANK][BEND_TILE]) {
    const double *before = at - step, *earliest = before - step;
    for (int n = 0; n < samples; n++) {
        const double middle = before[n] + before[n - 1];
        const double bend = (at[n] + at[n - 1] - middle) - (middle - earliest[n] - earliest[n - 1]);
        double size = fabs(bend) / 2;
        size = size < INFINITY ? size : 0;
        for (int k = 0; k < MOST_RANK; k++) {
            const double kept = lowest[k][n];
            lowest[k][n] = smaller(kept, size), size = larger(kept, size);
        }
    }
}

void rank_bends(const double *signals, int count, int samples, int step, int rank, double *ranked) {
    double lowest[MOST_RANK][BEND_TILE];
    for (int n = 0; n < samples && n <= 2 * step; n++)
        ranked[n] = 0;
    for (int first = 2 * step + 1; first < samples; first += BEND_TILE) {
        const int length = samples - first < BEND_TILE ? samples - first : BEND_TILE;
        for (int k = 0; k < MOST_RANK; k++)
            for (int n = 0; n < length; n++)
                lowest[k][n] = INFINITY;
        for (int k = 0; k < count; k++)
            keep_lowest(signals + (size_t)k * samples + first, length, step, lowest);
        for (int n = 0; n < length; n++)
            ranked[first + n] = lowest[rank - 1][n];
    }
}
