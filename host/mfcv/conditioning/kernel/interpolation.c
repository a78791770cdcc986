#include "kernel.h"

VECTORISED void centre_and_bridge(const float *restrict signals, int count, int epochs, int samples,
                                  const int *used, int used_count, int length, float *restrict mean,
                                  float *restrict bridged) {
    for (int epoch = 0; epoch < epochs; epoch++) {
        int working = 0;
        for (int n = 0; n < samples; n++)
            mean[n] = 0;
        for (size_t k = 0; k < (size_t)count; k++) {
            const float *signal = signals + (k * epochs + epoch) * samples;
            if (isnan(signal[0]))
                continue;
            working++;
            for (int n = 0; n < samples; n++)
                mean[n] += signal[n];
        }
        for (int n = 0; n < samples; n++)
            mean[n] /= working ? working : 1;
        for (size_t k = 0; k < (size_t)used_count; k++) {
            const float *signal = signals + ((size_t)used[k] * epochs + epoch) * samples;
            float *own = bridged + (k * epochs + epoch) * length;
            for (int n = 0; n < samples; n++)
                own[n] = signal[n] - mean[n];
            const float last = own[samples - 1], step = (own[0] - last) / (length - samples + 1);
            for (int n = samples; n < length; n++)
                own[n] = last + step * (n - samples + 1);
        }
    }
}

VECTORISED void mix_spectra(const float *restrict spectra, int epochs, int bins, const int *sources,
                            const float *restrict gains, int places, const int *firsts, int count,
                            float *restrict mixed, float *restrict doubles) {
    const size_t width = 2 * (size_t)bins;
    for (int epoch = 0; epoch < epochs; epoch++) {
        for (int place = 0; place < places; place++) {
            const float *x = spectra + ((size_t)sources[place] * epochs + epoch) * width;
            const float *y = spectra + ((size_t)sources[places + place] * epochs + epoch) * width;
            const float *g = gains + place * width, *h = g + places * width;
            float *own = mixed + place * width;
            for (size_t re = 0, im = 1; re < width; re += 2, im += 2) {
                own[re] = x[re] * g[re] - x[im] * g[im] + y[re] * h[re] - y[im] * h[im];
                own[im] = x[re] * g[im] + x[im] * g[re] + y[re] * h[im] + y[im] * h[re];
            }
        }
        for (size_t k = 0; k < (size_t)count; k++) {
            const float *first = mixed + firsts[k] * width;
            float *own = doubles + (k * epochs + epoch) * width;
            for (size_t n = 0; n < width; n++)
                own[n] = (first[2 * width + n] - first[width + n]) - (first[width + n] - first[n]);
        }
    }
}
