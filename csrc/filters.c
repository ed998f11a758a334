/* Linear filters that give one output for each row of samples. */
#include "kernels.h"
#include "simd.h"

INLINE void dot_rows(size_t size, size_t n, const double *restrict rows,
                     const double *restrict taps, double *restrict out) {
    for (size_t i = 0; i < n; i++) out[i] = dot(size, rows + i * size, taps);
}

KERNEL void issim_dot_rows(size_t n, size_t size, const double *rows, const double *taps,
                           double *out) {
    WITH_SIZE(size, dot_rows, n, rows, taps, out)
}

INLINE void dot_symbols(size_t size, size_t n, const int32_t *restrict rows,
                        const double *restrict taps, double *restrict out) {
    for (size_t i = 0; i < n; i++, rows += size) {
        double sum = 0;
        size_t j = 0;
        if (size >= LANES) {
            double lanes[LANES] = {0};
            for (; j + LANES <= size; j += LANES)
#pragma GCC unroll 1
                for (int k = 0; k < LANES; k++) lanes[k] += rows[j + k] * taps[j + k];
            sum = lane_sum(lanes);
        }
        for (; j < size; j++) sum += rows[j] * taps[j];
        out[i] = sum;
    }
}

KERNEL void issim_dot_symbols(size_t n, size_t size, const int32_t *rows, const double *taps,
                              double *out) {
    WITH_SIZE(size, dot_symbols, n, rows, taps, out)
}
