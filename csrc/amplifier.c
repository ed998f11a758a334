/* A memoryless amplifier, out = g(P) z with P = |z|^2. A signal is (n, 2, length): in phase, then
   in quadrature. `table` is (cells, 4, 2): in each equal cell of u = P / (P + 1), the complex
   coefficients of a cubic in the share of the cell that u has passed, highest power first. */
#include "kernels.h"
#include "simd.h"

INLINE const double *cell_of(int32_t cells, const double *table, double inverse, double *share) {
    double place = greater((1 - inverse) * cells, 0); /* and so NaN reads the first cell */
    int32_t cell = (int32_t)lesser(place, cells - 1);
    *share = place - cell;
    return table + 8 * cell;
}

KERNEL void issim_amplify(size_t n, size_t length, int32_t cells, const double *restrict table,
                          const double *restrict z, double *restrict out) {
    for (size_t i = 0; i < n; i++, z += 2 * length, out += 2 * length) {
        for (size_t j = 0; j < length; j++)
            out[j] = 1 / (1 + z[j] * z[j] + z[length + j] * z[length + j]);
        for (size_t j = 0; j < length; j++) {
            double t, x = z[j], y = z[length + j];
            const double *c = cell_of(cells, table, out[j], &t);
            double re = ((c[0] * t + c[2]) * t + c[4]) * t + c[6];
            double im = ((c[1] * t + c[3]) * t + c[5]) * t + c[7];
            out[j] = re * x - im * y;
            out[length + j] = re * y + im * x;
        }
    }
}

/* The gradient with respect to z of the sum of `weights` times the amplifier's output. */
KERNEL void issim_amplify_gradient(size_t n, size_t length, int32_t cells,
                                   const double *restrict table, const double *restrict z,
                                   const double *restrict weights, double *restrict out) {
    for (size_t i = 0; i < n; i++, z += 2 * length, weights += 2 * length, out += 2 * length)
        for (size_t j = 0; j < length; j++) {
            double t, x = z[j], y = z[length + j], a = weights[j], b = weights[length + j];
            double inverse = 1 / (1 + x * x + y * y);
            const double *c = cell_of(cells, table, inverse, &t);
            double re = ((c[0] * t + c[2]) * t + c[4]) * t + c[6];
            double im = ((c[1] * t + c[3]) * t + c[5]) * t + c[7];
            double slope_re = (3 * c[0] * t + 2 * c[2]) * t + c[4];
            double slope_im = (3 * c[1] * t + 2 * c[3]) * t + c[5];
            double radial = 2 * cells * inverse * inverse *
                            (slope_re * (a * x + b * y) + slope_im * (b * x - a * y));
            out[j] = re * a + im * b + radial * x;
            out[length + j] = re * b - im * a + radial * y;
        }
}
