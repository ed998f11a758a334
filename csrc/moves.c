/* The moves of Markov chains that keep the true law. */
#include "kernels.h"
#include "simd.h"

#define ALMOST_ONE (1 - 0x1p-50)

/* Preconditioned Crank-Nicolson: z = fresh * z + old * current, by the row of those tables that
   each trial's three uniforms in `luck` (3, n) pick. The tables are (sources + 1, lengths, size).
   Half of the trials get kind 0, and the rest one kind for each source. A fraction `discrete` is
   reported as kind sources + 1, and a third of these gets length 0, which moves nothing. */
KERNEL void issim_crank_nicolson(size_t n, size_t size, int32_t sources, int32_t lengths,
                                 double discrete, const double *restrict luck,
                                 const double *restrict fresh, const double *restrict old,
                                 const double *restrict current, double *restrict z,
                                 int32_t *restrict kinds) {
    for (size_t i = 0; i < n; i++, z += size, current += size) {
        int32_t kind =
            (int32_t)(lesser(greater(luck[n + i], 0), ALMOST_ONE) * 2 * sources) + 1 - sources;
        int32_t length =
            1 + (int32_t)(lesser(greater(luck[2 * n + i], 0), ALMOST_ONE) * (lengths - 1));
        kind = kind > 0 ? kind : 0;
        size_t row = (size_t)(kind * lengths + (luck[i] >= discrete / 3 ? length : 0)) * size;
        for (size_t j = 0; j < size; j++) z[j] = fresh[row + j] * z[j] + old[row + j] * current[j];
        kinds[i] = luck[i] < discrete ? sources + 1 : kind;
    }
}

/* In those rows, a symbol whose `luck` is below `chance` is drawn again, from its uniform. */
KERNEL void issim_redraw_symbols(size_t count, size_t size, double chance,
                                 const int32_t *restrict orders, const int32_t *restrict rows,
                                 const double *restrict uniforms, const double *restrict luck,
                                 int32_t *restrict symbols) {
    for (size_t i = 0; i < count; i++, uniforms += size, luck += size) {
        int32_t *own = symbols + (size_t)rows[i] * size;
        for (size_t j = 0; j < size; j++) {
            int32_t drawn = (int32_t)(lesser(greater(uniforms[j], 0), ALMOST_ONE) * orders[j]);
            own[j] = luck[j] < chance ? drawn : own[j];
        }
    }
}
