#ifndef MFCV_CONDITIONING_KERNEL_H
#define MFCV_CONDITIONING_KERNEL_H

#include <math.h>
#include <stddef.h>

#include "api.h"

/* One copy for each width of vector, chosen when the module is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

static inline double sample_at(const void *channel, int doubles, size_t at) {
    return doubles ? ((const double *)channel)[at] : ((const float *)channel)[at];
}

#endif
