/* The Viterbi decoder for quantised ratios, in 16 bits. It decides as the one in viterbi.c does. */
#include <stdint.h>

typedef int16_t number;
typedef uint16_t word;
#define MOST_MEMORY 8 /* stages after which any state leads to any other */
/* What a stage may cost a path, so that the worst one fits between two normalisations. */
#define MOST_PENALTY (INT16_MAX / (2 * MOST_MEMORY + STAGES + 1))
#define IMPOSSIBLE (-MOST_MEMORY * MOST_PENALTY - 1)
#include "viterbi.h"

INLINE number factor_of(double point) { return (number)((point > 0) - (point < 0)); }

/* In halves. Adding 1.5 * 2^51 leaves their count in the low bits, and rounds any other value. */
INLINE int from_ratios(size_t count, size_t axes, const double *restrict ratios,
                       number *restrict out) {
    double most = (double)(MOST_PENALTY / axes) / 2;
    uint64_t changed = 0;
    for (size_t j = 0; j < count; j++) {
        double shifted = greater(lesser(ratios[j], most), -most) + 0x1.8p51;
        changed |= as_bits(shifted - 0x1.8p51 - ratios[j]);
        out[j] = (number)as_bits(shifted);
    }
    return !(changed << 1);
}

/* As issim_viterbi with ratios, for points of one size. It gives up, and returns 0, unless the
   ratios are small multiples of 1/2. */
KERNEL int issim_viterbi_int16(const issim_trellis *code, size_t n, size_t length,
                               const double *ratios, const int32_t *data_stages, uint16_t *scratch,
                               int32_t *out) {
    return decode(code, n, length, NULL, ratios, 0, data_stages, scratch, out);
}
