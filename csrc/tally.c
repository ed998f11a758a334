/* From errors and log weights to the sums that a tally keeps. */
#include "kernels.h"
#include "simd.h"

/* out = {entries that are not zero, sum, sum of squares, largest}. A negative entry shows as a
   largest of 2^31 or more. */
KERNEL void issim_count(size_t n, const int32_t *restrict errors, uint64_t *restrict out) {
    uint64_t hits = 0, sum = 0, squares = 0;
    uint32_t largest = 0;
    for (size_t done = 0; done < n; done += BLOCK) {
        size_t end = smaller(done + BLOCK, n);
        uint32_t block_hits = 0, block_largest = 0;
        for (size_t i = done; i < end; i++) {
            uint32_t count = (uint32_t)errors[i];
            block_hits += count != 0;
            block_largest = count > block_largest ? count : block_largest;
        }
        hits += block_hits;
        largest = block_largest > largest ? block_largest : largest;
        if (block_largest <= 1) { /* the usual case needs no second pass */
            sum += block_hits;
            squares += block_hits;
            continue;
        }
        for (size_t i = done; i < end; i++) {
            uint64_t count = (uint32_t)errors[i];
            sum += count;
            squares += count * count;
        }
    }
    out[0] = hits;
    out[1] = sum;
    out[2] = squares;
    out[3] = largest;
}

INLINE double counted(int32_t errors, double log_weight) {
    double kept = errors != 0 ? log_weight : -INFINITY;
    return log_weight < INFINITY ? kept : INFINITY;
}

/* Between a double's bits and an integer of the same order, either way. The compiler vectorises a
   maximum of integers, but not one of doubles. */
INLINE uint64_t ordered(uint64_t bits) { return bits ^ (0 - (bits >> 63)) >> 1; }

/* The largest log weight of an entry with an error; -inf if there is none; +inf if any log
   weight, with an error or not, is NaN or +inf. */
KERNEL double issim_peak_log_weight(size_t n, const int32_t *restrict errors,
                                    const double *restrict log_weights) {
    int64_t peak = (int64_t)ordered(as_bits(-INFINITY));
    for (size_t i = 0; i < n; i++) {
        int64_t value = (int64_t)ordered(as_bits(counted(errors[i], log_weights[i])));
        peak = value > peak ? value : peak;
    }
    return as_double(ordered((uint64_t)peak));
}

/* errors * exp(log weight - reference). The reference must be within 700 of the peak. */
KERNEL void issim_weigh(size_t n, const int32_t *restrict errors,
                        const double *restrict log_weights, double reference,
                        double *restrict out) {
    for (size_t i = 0; i < n; i++)
        out[i] = errors[i] * vector_exp(lesser(log_weights[i] - reference, 700));
}

/* out = {sum, sum of squares}. */
KERNEL void issim_moments(size_t n, const double *restrict values, double *restrict out) {
    double sums[LANES] = {0}, squares[LANES] = {0};
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        EACH_LANE(k) {
            sums[k] += values[i + k];
            squares[k] += values[i + k] * values[i + k];
        }
    for (; i < n; i++) {
        sums[0] += values[i];
        squares[0] += values[i] * values[i];
    }
    out[0] = lane_sum(sums);
    out[1] = lane_sum(squares);
}

/* Copies the values above `floor`, in order, and returns how many. `out` has room for n. */
KERNEL size_t issim_keep_above(size_t n, const double *restrict values, double floor,
                               double *restrict out) {
    size_t kept = 0;
    for (size_t done = 0; done < n; done += 64) {
        size_t end = smaller(done + 64, n);
        int64_t any = 0;
        for (size_t i = done; i < end; i++) any |= values[i] > floor ? 1 : 0;
        if (!any) continue;
        for (size_t i = done; i < end; i++) {
            out[kept] = values[i];
            kept += values[i] > floor;
        }
    }
    return kept;
}

KERNEL void issim_row_sums(size_t n, size_t size, const int32_t *restrict errors,
                           int32_t *restrict out) {
    for (size_t i = 0; i < n; i++, errors += size) {
        uint32_t sum = 0;
        for (size_t j = 0; j < size; j++) sum += (uint32_t)errors[j];
        out[i] = (int32_t)sum;
    }
}
