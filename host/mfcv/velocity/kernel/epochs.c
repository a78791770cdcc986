/* The order of the steps, for each epoch of a batch. */
#include "kernel.h"

/* A step this small, as a share of the longest allowed, leaves an error near its cube. */
#define ROUGH_TOLERANCE 0.3
#define FINE_TOLERANCE 0.02
#define SETTLED_SDS 1.2 /* a delay that moved less would not change the weights */
#define MAX_ROUNDS 4    /* both are held by `make validate PARTS=precision` */

static inline double sample_at(const void *signal, int doubles, int at) {
    return doubles ? ((const double *)signal)[at] : ((const float *)signal)[at];
}

/* Returns whether the channel is alive: finite, and not flat. */
VECTORISED static int normalise_channel(const void *signal, int doubles, int samples,
                                        float *normalised) {
    /* Keeps a large offset from swamping the sums. */
    const double origin = sample_at(signal, doubles, 0);
    double sum = 0, squares = 0;
    SIMD
    for (int n = 0; n < samples; n++) {
        const double centred = sample_at(signal, doubles, n) - origin;
        sum += centred;
        squares += centred * centred;
    }
    const double variance = (squares - sum * sum / samples) / samples;
    if (!(variance > 0 && variance < INFINITY)) {
        memset(normalised, 0, samples * sizeof(float));
        return 0;
    }
    const double mean = origin + sum / samples, scale = 1 / sqrt(variance);
    SIMD
    for (int n = 0; n < samples; n++)
        normalised[n] = (float)((sample_at(signal, doubles, n) - mean) * scale);
    return 1;
}

void normalise_epochs(const Geometry *geometry, int epochs, const char *signals, int doubles,
                      float *normalised, Result *results) {
    const int samples = geometry->samples;
    const size_t bytes = samples * (doubles ? sizeof(double) : sizeof(float));
    for (Result *result = results; result < results + epochs; result++) {
        int alive = 0;
        for (int k = 0; k < geometry->channels; k++, signals += bytes, normalised += samples)
            alive += normalise_channel(signals, doubles, samples, normalised);
        result->verdict = alive == geometry->channels ? VALID : BROKEN_CHANNEL;
        result->occupancy = alive < 2 ? 0 : 1;
    }
}

/* The weights and the noise follow from the delay, and the delay from them. */
static void refine(Work *work, double delay_samples, Result *result) {
    work->neighbour_correlation[0] = work->neighbour_correlation[1] = 0;
    for (int round = 1;; round++) {
        const double last_samples = delay_samples;
        align(work, delay_samples, work->stride);
        fit_noise(work);
        weigh_bins(work);
        add_noise_to_cross(work, -1);
        align(work, delay_samples, work->active_bins);
        delay_samples = climb(work, work->weight, work->active_bins, delay_samples, FINE_TOLERANCE);
        double settled_samples = SETTLED_SDS * delay_sd_samples(work, result->occupancy);
        if (round == MAX_ROUNDS || fabs(delay_samples - last_samples) <= settled_samples)
            break;
        add_noise_to_cross(work, +1);
    }
    judge(work, delay_samples, result);
}

int estimate_epochs(const Geometry *geometry, int epochs, float *normalised, const float *spectra,
                    Result *results) {
    const size_t epoch_floats = (size_t)geometry->channels * geometry->samples;
    const size_t spectra_floats = 2 * (size_t)geometry->channels * (geometry->samples / 2 + 1);
    Work work;
    if (open_work(&work, geometry))
        return -1;
    int tapered = 0;
    for (int epoch = 0; epoch < epochs; epoch++) {
        const float *signals = normalised + epoch * epoch_floats;
        Result *result = results + epoch;
        if (result->occupancy == 0) {
            *result = (Result){NAN, NAN, NAN, 0, 0, 0, 1, BROKEN_CHANNEL};
            continue;
        }
        load_spectra(&work, spectra + epoch * spectra_floats);
        double delay = scan_delay(&work, result->delay_samples);
        align(&work, delay, work.scan_bins);
        delay = climb(&work, work.level_weight, work.scan_bins, delay, ROUGH_TOLERANCE);
        double occupancy = 0;
        if (result->verdict == VALID && edges_cut_wave(geometry, signals, delay))
            occupancy = taper_along_wave(&work, signals, delay, normalised + tapered * epoch_floats);
        if (occupancy > 0) {
            *result = (Result){.delay_samples = delay, .occupancy = occupancy, .verdict = AGAIN};
            tapered++;
        } else {
            refine(&work, delay, result);
        }
    }
    close_work(&work);
    return tapered;
}

int finish_tapered_epochs(const Geometry *geometry, int epochs, const float *spectra,
                          Result *results) {
    Work work;
    if (open_work(&work, geometry))
        return -1;
    for (Result *result = results; result < results + epochs; result++) {
        if (result->verdict != AGAIN)
            continue;
        load_spectra(&work, spectra);
        refine(&work, result->delay_samples, result);
        spectra += 2 * (size_t)geometry->channels * (geometry->samples / 2 + 1);
    }
    close_work(&work);
    return 0;
}
