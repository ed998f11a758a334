/* Paths through a trellis. A branch is numbered state * choices + choice. */
#include "kernels.h"
#include "simd.h"

/* Of a shift register with no feedback, whose newest bit is the highest; else 0. */
INLINE size_t register_length(int32_t states, int32_t choices, const int32_t *next) {
    int shifts = choices == 2 && !(states & (states - 1));
    for (int32_t b = 0; shifts && b < 2 * states; b++)
        shifts = next[b] == (b >> 2 | (b & 1) * states / 2);
    return shifts ? (size_t)__builtin_ctz((unsigned)states) : 0;
}

/* There a branch is its last few inputs, so no step waits for another. */
INLINE void shift_in(size_t memory, size_t length, const int32_t *restrict inputs,
                     int32_t *restrict out) {
    memcpy(out, inputs, length * sizeof *out);
    for (size_t age = 1; age <= memory; age++)
        for (size_t t = age; t < length; t++) out[t] |= inputs[t - age] << (int)(memory + 1 - age);
}

/* The branches that each row of choices takes from state 0. Several rows advance together, since
   each step waits for the one before. */
KERNEL void issim_encode(size_t n, size_t length, int32_t states, int32_t choices,
                         const int32_t *restrict next, const int32_t *restrict inputs,
                         int32_t *restrict out) {
    enum { ROWS = 8 };
    size_t memory = length < BLOCK ? 0 : register_length(states, choices, next);
    for (size_t i = 0; memory && i < n; i++)
        shift_in(memory, length, inputs + i * length, out + i * length);
    for (size_t done = 0; !memory && done < n; done += ROWS) {
        size_t row[ROWS];
        int32_t state[ROWS] = {0};
        for (size_t k = 0; k < ROWS; k++) row[k] = smaller(done + k, n - 1) * length;
        for (size_t t = 0; t < length; t++)
            for (size_t k = 0; k < ROWS; k++) {
                int32_t branch = state[k] * choices + inputs[row[k] + t];
                out[row[k] + t] = branch;
                state[k] = next[branch];
            }
    }
}

/* Random walks from `start`. `cumulative` is (laws, states, choices), and `law` is (n, length). */
KERNEL void issim_walk(size_t n, size_t length, int32_t states, int32_t choices,
                       const int32_t *restrict next, const double *restrict cumulative,
                       const int32_t *restrict law, const int32_t *restrict start,
                       const double *restrict uniforms, int32_t *restrict out) {
    for (size_t done = 0; done < n; done += 4) {
        size_t count = smaller(4, n - done);
        int32_t state[4];
        for (size_t k = 0; k < count; k++) state[k] = start[done + k];
        for (size_t t = 0; t < length; t++)
            for (size_t k = 0; k < count; k++) {
                size_t at = (done + k) * length + t;
                int32_t branch = state[k] * choices;
                const double *limits =
                    cumulative + (size_t)law[at] * (size_t)(states * choices) + branch;
#pragma GCC unroll 1
                for (int32_t c = 0; c + 1 < choices; c++) branch += limits[c] <= uniforms[at];
                out[at] = branch;
                state[k] = next[branch];
            }
    }
}

/* The bits of `mask`, at most 15, in which two paths differ, at each stage but so many `ends`. */
KERNEL void issim_wrong_bits(size_t n, size_t length, size_t ends, int32_t mask,
                             const int32_t *restrict sent, const int32_t *restrict decoded,
                             int32_t *restrict out) {
    for (size_t i = 0; i < n; i++, sent += length, decoded += length, out += length - 2 * ends)
        for (size_t t = 0; t < length - 2 * ends; t++) {
            int32_t bits = (sent[ends + t] ^ decoded[ends + t]) & mask;
            bits -= bits >> 1 & 5; /* each pair of bits now holds its count */
            out[t] = (bits & 3) + (bits >> 2);
        }
}
