/* Fading processes. A complex number is a pair of doubles. */
#include "kernels.h"
#include "simd.h"

/* Turns each row of independent gains, in place, into a Markov chain of the same power. */
KERNEL void issim_markov(size_t rows, size_t size, double rho, double *restrict gains) {
    double fresh = sqrt((1 - rho) * (1 + rho));
    for (size_t i = 0; i < rows; i++, gains += 2 * size) {
        double re = gains[0], im = gains[1];
        for (size_t j = 1; j < size; j++) {
            gains[2 * j] = re = rho * re + fresh * gains[2 * j];
            gains[2 * j + 1] = im = rho * im + fresh * gains[2 * j + 1];
        }
    }
}

KERNEL void issim_powers(size_t n, const double *restrict gains, double *restrict out) {
    for (size_t i = 0; i < n; i++)
        out[i] = gains[2 * i] * gains[2 * i] + gains[2 * i + 1] * gains[2 * i + 1];
}
