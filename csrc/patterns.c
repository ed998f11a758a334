/* Discrete inputs: drawing them from tables of probabilities, and scoring them. */
#include "kernels.h"
#include "simd.h"

/* Whether 0 <= value < limit throughout. */
KERNEL int issim_all_below(size_t n, const int32_t *values, int32_t limit) {
    uint32_t largest = 0;
    for (size_t i = 0; i < n; i++) {
        uint32_t value = (uint32_t)values[i];
        largest = value > largest ? value : largest;
    }
    return n == 0 || largest < (uint32_t)limit;
}

/* The first index whose cumulative probability exceeds the uniform, or else the last: a binary
   search in which a block of trials takes each step together. Needs count >= 1. */
KERNEL void issim_choose(size_t n, const double *restrict uniforms, int32_t count,
                         const double *restrict cumulative, int32_t *restrict out) {
    int32_t first = count / 2;
    double middle = first ? cumulative[first - 1] : 0;
    for (size_t done = 0; done < n; done += BLOCK) {
        size_t end = smaller(done + BLOCK, n);
        for (size_t i = done; i < end; i++) out[i] = middle <= uniforms[i] ? first : 0;
        for (int32_t left = count - first; left > 1; left -= left / 2) {
            int32_t step = left / 2;
            for (size_t i = done; i < end; i++)
                out[i] += cumulative[out[i] + step - 1] <= uniforms[i] ? step : 0;
        }
    }
}

/* Draws each of a trial's `size` symbols from its own law. `cumulative` is (rows, order, size). */
KERNEL void issim_choose_each(size_t n, size_t size, int32_t order, const double *restrict uniforms,
                              const double *restrict cumulative, const int32_t *restrict row,
                              int32_t *restrict out) {
    for (size_t i = 0; i < n; i++, uniforms += size, out += size) {
        const double *limits = cumulative + (size_t)row[i] * (size_t)order * size;
        for (size_t j = 0; j < size; j++) out[j] = 0;
        for (int32_t value = 0; value + 1 < order; value++, limits += size)
            for (size_t j = 0; j < size; j++) out[j] += limits[j] <= uniforms[j];
    }
}

/* out[i] = sum over j of table[row[i], symbols[i, j], j]. `table` is (rows, order, size). */
KERNEL void issim_lookup_sums(size_t n, size_t size, int32_t order, const int32_t *restrict symbols,
                              const double *restrict table, const int32_t *restrict row,
                              double *restrict out) {
    for (size_t i = 0; i < n; i++, symbols += size) {
        const double *entries = table + (size_t)row[i] * (size_t)order * size;
        double sums[4] = {0};
        size_t j = 0;
        for (; j + 4 <= size; j += 4)
            for (size_t k = 0; k < 4; k++)
                sums[k] += entries[(size_t)symbols[j + k] * size + j + k];
        for (; j < size; j++) sums[0] += entries[(size_t)symbols[j] * size + j];
        out[i] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
}

INLINE void take_bits(size_t size, size_t n, const uint8_t *restrict table,
                      const int32_t *restrict rows, uint8_t *restrict out) {
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i++) {
        memcpy(out + i * size, table + (size_t)rows[i] * size, size);
        KEEP_SCALAR;
    }
}

/* out[i] = table[rows[i]], for rows of `size` bits. */
KERNEL void issim_take_bits(size_t n, size_t size, const uint8_t *table, const int32_t *rows,
                            uint8_t *out) {
    WITH_SIZE(size, take_bits, n, table, rows, out)
}
