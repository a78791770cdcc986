/* Runs the kernel over odd shapes and extreme settings, in buffers of exactly the stated size. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "api.h"

static float *spectra_of(const float *signals, int channels, int samples) {
    int bins = samples / 2 + 1;
    float *spectra = calloc(2 * channels * bins, sizeof(float));
    for (int b = 0; b < bins; b++)
        for (int n = 0; n < samples; n++) {
            double re = cos(2 * M_PI * b * n / samples), im = -sin(2 * M_PI * b * n / samples);
            for (int k = 0; k < channels; k++) {
                spectra[2 * (k * bins + b)] += re * signals[k * samples + n];
                spectra[2 * (k * bins + b) + 1] += im * signals[k * samples + n];
            }
        }
    return spectra;
}

int main(void) {
    const double rates_hz[] = {1e-3, 100, 500, 1000, 2048, 2048, 2048, 1e4, 1e12};
    const double spacings_mm[] = {1e-9, 5, 5, 10, 1e12};
    int valid = 0, tapered = 0;
    for (int trial = 0; trial < 600; trial++) {
        int lengths[] = {2 + rand() % 9, 2 + rand() % 3}, lines = 1 + rand() % 2;
        int channels = lengths[0] + (lines - 1) * lengths[1], samples = 16 + rand() % 250;
        double fs_hz = rates_hz[rand() % 9], mains = rand() % 3 ? 0 : 5;
        Geometry geometry = {channels, samples, lines, lengths, fs_hz, spacings_mm[rand() % 5],
                             1.5,      8,       0.08};
        double wave[320], *signals = malloc(channels * samples * sizeof(double));
        for (int n = 0; n < 320; n++)
            wave[n] = rand() / (double)RAND_MAX;
        for (int k = 0; k < channels; k++)
            for (int n = 0; n < samples; n++)
                signals[k * samples + n] =
                    wave[n + 3 * k] + wave[n + 3 * k + 1] + mains * sin(100 * M_PI * n / fs_hz + k);
        if (trial % 10 == 0)
            signals[rand() % samples] = NAN;

        float *normalised = malloc(channels * samples * sizeof(float));
        Result result = {.delay_samples = trial % 2 ? NAN : rand() % 40 - 20};
        normalise_epochs(&geometry, 1, (char *)signals, 1, normalised, &result);
        float *spectra = spectra_of(normalised, channels, samples);
        if (estimate_epochs(&geometry, 1, normalised, spectra, &result)) {
            free(spectra);
            spectra = spectra_of(normalised, channels, samples);
            finish_tapered_epochs(&geometry, 1, spectra, &result);
            tapered++;
        }
        valid += result.verdict == VALID;
        free(signals), free(normalised), free(spectra);
    }
    printf("%d %d\n", valid, tapered);
}
