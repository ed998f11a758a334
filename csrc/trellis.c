/* Paths through a trellis. A branch is numbered state * choices + choice. */
#include "kernels.h"
#include "simd.h"

/* The branches that each row of choices takes from state 0. Several rows advance together, since
   each step waits for the one before. */
KERNEL void issim_encode(size_t n, size_t length, int32_t choices, const int32_t *restrict next,
                         const int32_t *restrict inputs, int32_t *restrict out) {
    enum { ROWS = 8 };
    for (size_t done = 0; done < n; done += ROWS) {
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
