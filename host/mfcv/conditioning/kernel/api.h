/* The loops that touch every sample of every electrode. cffi parses this file.
 *
 * Samples as recorded are read where they lie: `channels` holds the address of each channel's
 * epochs × samples, which are floats or, if `doubles`, doubles. */

/* Two second-order sections, as SciPy stores them. `state` is count × 4, as `zi` of
 * scipy.signal.sosfilt with its first two axes swapped. Where it is not finite, an epoch starts
 * from `steady_state` times its first sample. An epoch whose last output is not finite is NaN
 * throughout. */
void filter_two_sections(const void **channels, int doubles, int count, int epochs, int samples,
                         const double *sections, const double *steady_state, double *state,
                         float *filtered);

/* For each channel and epoch: how many samples repeat the one before at the least or the greatest
 * value, and the longest run of one value. Both are 0 where fewer than `fewest` repeat at all. */
void count_repeats(const void **channels, int doubles, int count, int epochs, int samples,
                   int fewest, int *at_extremes, int *longest_runs);

/* The mean square of the differences of `order` 0, 1 or 2 between signals `step` apart, for each
 * of the first `count` signals. */
void difference_power(const float *signals, int count, int samples, int step, int order,
                      double *power);

/* For each signal of a grid, nine sums over its samples: the square of the signal, of its
 * difference from the next row's and the next column's, and of the changes in those two; then its
 * product with each of four `tones`. Past the grid's edge, a signal is its own neighbour. */
void sum_neighbours(const float *grid, int rows, int columns, int epochs, int samples,
                    const float *tones, float *sums);

/* At each sample of count × samples, the `rank`th smallest size of the second difference over
 * `step`, after the mean of two. Sizes that are not finite count as 0. `rank` is 1 to 3. */
void rank_bends(const double *signals, int count, int samples, int step, int rank, double *ranked);

/* The `used` ones of count × epochs × samples, less the mean of all that are not NaN. Each is then
 * led back to its first value in a straight line, up to `length`. `mean` has room for one. */
void centre_and_bridge(const float *signals, int count, int epochs, int samples, const int *used,
                       int used_count, int length, float *mean, float *bridged);

/* A place's spectrum is the sum of two of electrodes × epochs × bins, named by `sources`
 * (2 × places), times `gains` (2 × places × bins). The result is the second difference over the
 * three places from each of `firsts`. All are complex. `mixed` has room for places × bins. */
void mix_spectra(const float *spectra, int epochs, int bins, const int *sources, const float *gains,
                 int places, const int *firsts, int count, float *mixed, float *doubles);
