/* Linear maps of each row of samples. */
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
                EACH_LANE(k) lanes[k] += rows[j + k] * taps[j + k];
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

#define TILE 4

INLINE void transform_tile(size_t count, size_t inner, size_t padded, size_t columns, size_t width,
                           const double *restrict rows, const double *restrict panel,
                           double *restrict out) {
    const double *row[TILE];
    double sums[TILE][LANES] = {{0}};
    for (size_t t = 0; t < TILE; t++) row[t] = rows + smaller(t, count - 1) * inner;
    for (size_t j = 0; j < inner; j++)
#pragma GCC unroll 4
        for (int t = 0; t < TILE; t++)
#pragma GCC unroll 2
            for (int half = 0; half < LANES; half += 8)
#pragma GCC unroll 1
                for (int k = half; k < half + 8; k++)
                    sums[t][k] += row[t][j] * panel[j * padded + (size_t)k];
    for (size_t t = 0; t < count; t++, out += columns)
        if (width == LANES)
            memcpy(out, sums[t], sizeof sums[t]);
        else
#pragma GCC unroll 16
            for (size_t k = 0; k < LANES; k++)
                if (k < width) out[k] = sums[t][k];
}

/* rows (n, inner) times matrix (inner, columns). Each row of `matrix` is padded with zeros to a
   whole number of LANES. A panel of LANES columns stays in the cache while a block of rows passes.
 */
KERNEL void issim_transform(size_t n, size_t inner, size_t columns, const double *rows,
                            const double *matrix, double *out) {
    size_t padded = (columns + LANES - 1) / LANES * LANES;
    for (size_t block = 0; block < n; block += 8 * TILE)
        for (size_t first = 0; first < columns; first += LANES)
            for (size_t i = block; i < smaller(block + 8 * TILE, n); i += TILE)
                transform_tile(smaller(TILE, n - i), inner, padded, columns,
                               smaller(LANES, columns - first), rows + i * inner, matrix + first,
                               out + i * columns + first);
}

/* out[i, j] = sum over k of rows[i, j * step + k] * taps[k], for the `outputs` places that fit. */
KERNEL void issim_fir(size_t n, size_t length, size_t outputs, size_t size, size_t step,
                      const double *restrict rows, const double *restrict taps,
                      double *restrict out) {
    enum { WIDE = 2 * LANES };
    for (size_t i = 0; i < n; i++, rows += length, out += outputs) {
        if (step > 1 || outputs < WIDE) {
            for (size_t j = 0; j < outputs; j++) out[j] = dot(size, rows + j * step, taps);
            continue;
        }
        for (size_t done = 0; done < outputs; done += WIDE) {
            size_t first = smaller(done, outputs - WIDE); /* the last group overlaps */
            double sums[WIDE] = {0};
            for (size_t k = 0; k < size; k++)
#pragma GCC unroll 4
                for (size_t part = 0; part < WIDE; part += 8)
#pragma GCC unroll 1
                    for (size_t j = part; j < part + 8; j++)
                        sums[j] += rows[first + j + k] * taps[k];
            memcpy(out + first, sums, sizeof sums);
        }
    }
}
