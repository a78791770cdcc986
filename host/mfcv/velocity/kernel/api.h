/* What Python calls. cffi parses this file, so it holds no preprocessor lines. */

/* An epoch is `channels` × `samples`. Its channels form one or more lines, one after another,
 * along each of which the same wave is expected, with the same delay from channel to channel. */
typedef struct {
    int channels;
    int samples;
    int lines;
    const int *line_lengths;
    double fs_hz;
    double spacing_mm;
    double slowest_m_s;
    double fastest_m_s;
    double max_relative_sd;
} Geometry;

enum Verdict {
    AGAIN = -1, VALID, BROKEN_CHANNEL, NO_WAVE, MIXED_WAVES, TOO_FAST, TOO_SLOW, IMPRECISE
};

typedef struct {
    double delay_samples; /* positive towards later channels; on entry a start, or NaN */
    double velocity_m_s;
    double sd_m_s;
    double coherence; /* share of the weighted power that travels, 0 to 1 */
    double evidence;  /* for this direction over the opposite one, in standard deviations */
    double occupancy; /* share of the epoch that the taper kept */
    int direction;
    int verdict;
} Result;

/* Scale each channel, of floats or `doubles`, to zero mean and unit power. Dead ones become 0. */
void normalise_epochs(const Geometry *geometry, int epochs, const char *signals, int doubles,
                      float *normalised, Result *results);

/* Estimate from `spectra`, the real FFT of `normalised`. Epochs whose edges cut through the wave
 * get the verdict AGAIN and are tapered into the front of `normalised`. Returns how many, or -1
 * without memory. */
int estimate_epochs(const Geometry *geometry, int epochs, float *normalised, const float *spectra,
                    Result *results);

/* Finish the epochs marked AGAIN from the spectra of their tapered signals. Returns 0, or -1. */
int finish_tapered_epochs(const Geometry *geometry, int epochs, const float *spectra,
                          Result *results);
