#include "kernel.h"

/* Each output waits for the one before it, so a vector runs across channels. */
#if defined(__GNUC__) && !defined(MFCV_PLAIN_C)
#define LANES 4
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef float FloatLanes __attribute__((vector_size(LANES * sizeof(float))));
#define FROM_EACH(value_of) {value_of(0), value_of(1), value_of(2), value_of(3)}
#define AS_FLOATS(lanes) __builtin_convertvector(lanes, FloatLanes)
#define LANE(lanes, i) (lanes)[i]
#else
#define LANES 1
typedef double Lanes;
typedef float FloatLanes;
#define FROM_EACH(value_of) value_of(0)
#define AS_FLOATS(lanes) (float)(lanes)
#define LANE(lanes, i) (lanes)
#endif

/* Keeps a flat channel's decaying state out of the subnormal numbers, which are very slow. */
#define DITHER 1e-30

/* The transposed direct form II, over the samples from `first` to `stop`. */
VECTORISED static void filter_lanes(const void **channels, int doubles, size_t first, size_t stop,
                                    const double *restrict sections, double **states,
                                    float **filtered) {
    const double *s = sections, *t = sections + 6;
    Lanes z[4];
    for (int j = 0; j < 4; j++)
        for (int i = 0; i < LANES; i++)
            LANE(z[j], i) = states[i][j];
    for (size_t n = first; n < stop; n++) {
#define SAMPLE(i) sample_at(channels[i], doubles, n)
        const Lanes x = FROM_EACH(SAMPLE), y = s[0] * x + z[0], out = t[0] * y + z[2];
        z[0] = s[1] * x + z[1] - s[4] * y;
        z[1] = s[2] * x + DITHER - s[5] * y;
        z[2] = t[1] * y + z[3] - t[4] * out;
        z[3] = t[2] * y + DITHER - t[5] * out;
        const FloatLanes floats = AS_FLOATS(out);
        for (int i = 0; i < LANES; i++)
            filtered[i][n] = LANE(floats, i);
    }
    for (int j = 0; j < 4; j++)
        for (int i = 0; i < LANES; i++)
            states[i][j] = LANE(z[j], i);
}

void filter_two_sections(const void **channels, int doubles, int count, int epochs, int samples,
                         const double *sections, const double *steady_state, double *state,
                         float *filtered) {
    const size_t length = (size_t)epochs * samples;
    for (int group = 0; group < count; group += LANES) {
        const void *inputs[LANES];
        double *states[LANES];
        float *outputs[LANES];
        for (int i = 0; i < LANES; i++) {
            const int k = group + i < count ? group + i : group; /* spare lanes repeat one */
            inputs[i] = channels[k], states[i] = state + 4 * k, outputs[i] = filtered + k * length;
        }
        for (size_t first = 0; first < length; first += samples) {
            for (int i = 0; i < LANES; i++)
                if (!isfinite(states[i][0] + states[i][1] + states[i][2] + states[i][3]))
                    for (int j = 0; j < 4; j++)
                        states[i][j] = steady_state[j] * sample_at(inputs[i], doubles, first);
            filter_lanes(inputs, doubles, first, first + samples, sections, states, outputs);
            for (int i = 0; i < LANES; i++)
                if (!isfinite(outputs[i][first + samples - 1]))
                    for (int n = 0; n < samples; n++)
                        outputs[i][first + n] = NAN;
        }
    }
}
