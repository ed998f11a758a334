/* The Viterbi decoder in single precision. */
#include <stdint.h>

typedef float number;
typedef uint32_t word;
#define IMPOSSIBLE -INFINITY
#include "viterbi.h"

#define SUREST 1e34      /* of a ratio, so that no path's sum overflows */
#define SPARE_BITS 0xffu /* cleared in a ratio, so that its multiples are exact and can tie */

INLINE float factor_of(double point) { return (float)point; }

INLINE int from_ratios(size_t count, size_t axes, const double *restrict ratios,
                       float *restrict out) {
    for (size_t j = 0; j < count; j++) {
        float ratio = (float)greater(lesser(ratios[j], SUREST), -SUREST);
        out[j] = float_of(bits_of(ratio) & ~SPARE_BITS);
    }
    return (void)axes, 1;
}

APART static void decode_ratios(const issim_trellis *code, size_t n, size_t length,
                                const double *ratios, const int32_t *data_stages, uint32_t *scratch,
                                int32_t *out) {
    decode(code, n, length, NULL, ratios, 0, data_stages, scratch, out);
}

/* Decodes the branches `sent` (n, length) after `noise` (n, length, axes) is added to their points,
   which must be of equal energy. It may start and end in any state, but knows the state sent at
   stage known[i], if that is not negative. `scratch` holds length * words * LANES words.

   If `sent` is NULL, `noise` holds the log-likelihood ratios of a binary code's bits instead.
   Unless known[0] is negative, the rows are then frames that start in state 0 and have so many
   stages of data, to which `out` is cut. In the rest, the tail, each state leads to the lowest
   that it can. */
KERNEL void issim_viterbi(const issim_trellis *code, size_t n, size_t length, const int32_t *sent,
                          const double *noise, int hard, const int32_t *known, uint32_t *scratch,
                          int32_t *out) {
    if (sent)
        decode(code, n, length, sent, noise, hard, known, scratch, out);
    else
        decode_ratios(code, n, length, noise, known, scratch, out);
}
