/* From bits to the points of a constellation, and from what is received to the bits' ratios.
   `points` is (2^q, axes), indexed by label, with the first bit the highest. */
#include "kernels.h"
#include "simd.h"

#define MOST_BITS 12
#define USES 64 /* per pass, so that 2 * MOST_BITS rows of them stay in the first-level cache */
#define GROUP 3 /* the last bits of a label, whose points are compared in registers */
#define LARGEST_GAP 600 /* between log-likelihoods whose ratio is still a normal double */
#define SMALLEST 1e-290
#define ROUNDING 1e-13 /* of the logarithm of a sum of likelihoods */

typedef double sides[2][USES]; /* for a bit being 0, and being 1 */

INLINE void modulate(int q, int axes, size_t n, const uint8_t *restrict bits,
                     const double *restrict points, double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        size_t label = 0;
        for (int b = 0; b < q; b++) label = 2 * label + (bits[i * (size_t)q + (size_t)b] & 1);
        memcpy(out + i * (size_t)axes, points + label * (size_t)axes, sizeof *out * (size_t)axes);
        KEEP_SCALAR;
    }
}

KERNEL void issim_modulate(size_t n, int q, int axes, const uint8_t *restrict bits,
                           const double *restrict points, double *restrict out) {
    if (q == 1 && axes == 1) {
        uint64_t zero = as_bits(points[0]), change = zero ^ as_bits(points[1]);
        for (size_t i = 0; i < n; i++) out[i] = as_double(zero ^ (change & -(uint64_t)bits[i]));
    } else if (axes == 1) {
        if (q == 3)
            modulate(3, 1, n, bits, points, out);
        else {
            WITH_SIZE(q, modulate, 1, n, bits, points, out)
        }
    } else {
        if (q == 3)
            modulate(3, 2, n, bits, points, out);
        else {
            WITH_SIZE(q, modulate, 2, n, bits, points, out)
        }
    }
}

/* The log-likelihood times the variance, less |y|^2 / 2, which would swamp it in a deep fade. */
INLINE double metric(int axes, const double *restrict y, const double *restrict p) {
    if (axes == 1) return y[0] * p[0] - p[0] * p[0] / 2;
    return y[0] * p[0] + (y[1] * p[1] - (p[0] * p[0] + p[1] * p[1]) / 2);
}

/* The best metric on each side of each bit. The last `low` bits are settled a group at a time. */
INLINE void best_metrics(int low, int axes, int q, size_t n, const double *restrict y,
                         const double *restrict points, sides *restrict best) {
    int high = q - low, size = 1 << low;
    _Alignas(64) double top[USES];
    for (int b = 0; b < q; b++)
        for (int i = 0; i < USES; i++) best[b][0][i] = best[b][1][i] = -INFINITY;
    for (int group = 0; group < 1 << high; group++) {
        const double *own = points + (group << low) * axes;
        sides *last = best + high;
        for (size_t i = 0; i < n; i++) {
            double m[1 << GROUP];
            _Pragma("GCC unroll 8") for (int j = 0; j < size; j++) m[j] =
                metric(axes, y + i * (size_t)axes, own + j * axes);
            _Pragma("GCC unroll 3") for (int b = low - 1; b >= 0; b--) {
                int pairs = 1 << b;
                double zero = last[b][0][i], one = last[b][1][i];
                _Pragma("GCC unroll 4") for (int j = 0; j < pairs; j++) {
                    zero = greater(zero, m[2 * j]), one = greater(one, m[2 * j + 1]);
                    m[j] = greater(m[2 * j], m[2 * j + 1]);
                }
                last[b][0][i] = zero, last[b][1][i] = one;
            }
            top[i] = m[0];
        }
        for (int b = 0; b < high; b++) {
            double *side = best[b][group >> (high - 1 - b) & 1];
            for (size_t i = 0; i < n; i++) side[i] = greater(side[i], top[i]);
        }
    }
}

/* Sums the likelihoods on each side of bits `first` to `end`, over those of `reference`. */
INLINE void sum_likelihoods(int axes, int q, int first, int end, size_t n, const double *restrict y,
                            const double *restrict precision, const double *restrict points,
                            const double *zero, const double *one, sides *restrict sums) {
    _Alignas(64) double likelihood[USES];
    memset(sums + first, 0, sizeof *sums * (size_t)(end - first));
    for (int label = 0; label < 1 << q; label++) {
        const double *reference = label >> (q - 1 - first) & 1 ? one : zero;
        for (size_t i = 0; i < n; i++) {
            double gap = metric(axes, y + i * (size_t)axes, points + label * axes) - reference[i];
            likelihood[i] = vector_exp(lesser(gap, 0) * precision[i]);
        }
        for (int b = first; b < end; b++) {
            double *side = sums[b][label >> (q - 1 - b) & 1];
            for (size_t i = 0; i < n; i++) side[i] += likelihood[i];
        }
    }
}

/* Turns max-log ratios into exact ones. One pass over the points serves every bit, unless the
   likelihoods on a bit's losing side would underflow beside the best of all. */
INLINE void make_exact(int axes, int q, size_t n, const double *restrict y,
                       const double *restrict precision, const double *restrict points,
                       sides *restrict best, double (*restrict ratios)[USES]) {
    _Alignas(64) sides sums[MOST_BITS];
    _Alignas(64) double top[USES];
    for (size_t i = 0; i < n; i++) top[i] = greater(best[0][0][i], best[0][1][i]);
    sum_likelihoods(axes, q, 0, q, n, y, precision, points, top, top, sums);
    for (int b = 0; b < q; b++) {
        int64_t apart = 0;
        for (size_t i = 0; i < n; i++) apart |= fabs(ratios[b][i]) > LARGEST_GAP;
        _Alignas(64) sides shared;
        memcpy(shared, sums[b], sizeof shared);
        if (apart)
            sum_likelihoods(axes, q, b, b + 1, n, y, precision, points, best[b][0], best[b][1],
                            sums);
        for (size_t i = 0; i < n; i++) {
            /* Each use chooses for itself, so that its digits do not depend on its neighbours. */
            double rough = ratios[b][i];
            int far = fabs(rough) > LARGEST_GAP;
            double zero = far ? sums[b][0][i] : shared[0][i],
                   one = far ? sums[b][1][i] : shared[1][i];
            /* At a tiny variance, rounding can lose even the best point's likelihood. */
            double ratio = vector_log(greater(zero, SMALLEST) / greater(one, SMALLEST));
            ratio += far ? rough : 0;
            ratios[b][i] = fabs(ratio - rough) < ROUNDING ? rough : ratio;
        }
    }
}

INLINE void interleave(int q, size_t n, double (*restrict ratios)[USES], double *restrict out) {
    for (size_t i = 0; i < n; i++)
        for (int b = 0; b < q; b++) out[i * (size_t)q + (size_t)b] = ratios[b][i];
}

INLINE void demodulate(int axes, int q, int exact, size_t n, const double *restrict y,
                       const double *restrict precision, const double *restrict points,
                       double *restrict out) {
    _Alignas(64) sides best[MOST_BITS];
    _Alignas(64) double ratios[MOST_BITS][USES];
    if (q == 2)
        best_metrics(2, axes, q, n, y, points, best);
    else
        best_metrics(GROUP, axes, q, n, y, points, best);
    for (int b = 0; b < q; b++)
        for (size_t i = 0; i < n; i++)
            ratios[b][i] = (best[b][0][i] - best[b][1][i]) * precision[i];
    if (exact) make_exact(axes, q, n, y, precision, points, best, ratios);
    WITH_SIZE(q, interleave, n, ratios, out)
}

/* With two points the ratio is linear in y, and max-log is exact. */
INLINE void demodulate_binary(int axes, int each, size_t n, const double *restrict y,
                              const double *restrict variance, const double *restrict points,
                              double *restrict out) {
    double slope[2] = {0}, offset = 0, precision = each ? 0 : 1 / *variance;
    for (int a = 0; a < axes; a++) {
        slope[a] = points[a] - points[axes + a];
        offset += slope[a] * (points[a] + points[axes + a]) / 2;
    }
    for (size_t i = 0; i < n; i++) {
        double along = axes == 1 ? y[i] * slope[0] : y[2 * i] * slope[0] + y[2 * i + 1] * slope[1];
        out[i] = each ? (along - offset) / variance[i] : (along - offset) * precision;
    }
}

/* `received` is (n, axes), and `out` (n, q). There is a variance for `each` use, or just one. */
KERNEL void issim_demodulate(size_t n, int q, int axes, int exact, const double *received, int each,
                             const double *variance, const double *points, double *out) {
    if (q == 1) {
        if (axes == 2)
            demodulate_binary(2, each, n, received, variance, points, out);
        else if (each)
            demodulate_binary(1, 1, n, received, variance, points, out);
        else
            demodulate_binary(1, 0, n, received, variance, points, out);
        return;
    }
    _Alignas(64) double precision[USES];
    if (!each)
        for (int i = 0; i < USES; i++) precision[i] = 1 / *variance;
    for (size_t done = 0; done < n; done += USES) {
        size_t count = smaller(USES, n - done);
        const double *y = received + done * (size_t)axes;
        double *ratios = out + done * (size_t)q;
        if (each)
            for (size_t i = 0; i < count; i++) precision[i] = 1 / variance[done + i];
        if (axes == 1)
            demodulate(1, q, exact, count, y, precision, points, ratios);
        else
            demodulate(2, q, exact, count, y, precision, points, ratios);
    }
}

/* Where each bit has an axis of its own, the whole way from bits to ratios is one pass. */
KERNEL void issim_antipodal_llrs(size_t n, const uint8_t *restrict bits,
                                 const double *restrict noise, double amplitude, double gain,
                                 double *restrict out) {
    uint64_t zero = as_bits(amplitude);
    for (size_t i = 0; i < n; i++)
        out[i] = gain * (as_double(zero ^ (uint64_t)bits[i] << 63) + noise[i]);
}

/* To the middle of each ratio's step, counted in steps, and at most `most`. 0 stays 0. */
KERNEL void issim_quantise(size_t n, const double *restrict ratios, double step, double most,
                           double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        double size = floor(lesser(fabs(ratios[i]) / step, most)) + 0.5;
        out[i] = ratios[i] == 0 ? 0 : copysign(size, ratios[i]);
    }
}
