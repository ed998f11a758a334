/* Mixtures of shifted Gaussians, in standard-normal coordinates. A table of means is
   (rows, parts, size): a trial uses the parts of one row. Tables hold under 2^31 numbers. */
#include "kernels.h"
#include "simd.h"

INLINE void shift(size_t size, size_t n, const double *restrict means,
                  const int32_t *restrict chosen, double *restrict z) {
    for (size_t i = 0; i < n; i++) {
        int32_t first = chosen[i] * (int32_t)size;
        for (int32_t j = 0; j < (int32_t)size; j++) z[i * size + (size_t)j] += means[first + j];
    }
}

/* A choice between two numbers takes a third of the time of a load from a table. */
INLINE void shift_pair(size_t n, double first, double second, const int32_t *restrict chosen,
                       double *restrict z) {
    for (size_t i = 0; i < n; i++) z[i] += chosen[i] ? second : first;
}

/* Adds to each trial the mean number chosen[i] = row * parts + part, out of `entries`. */
KERNEL void issim_shift(size_t n, size_t size, int32_t entries, const double *means,
                        const int32_t *chosen, double *z) {
    if (entries == 2 && size == 1)
        shift_pair(n, means[0], means[1], chosen, z);
    else
        WITH_SIZE(size, shift, n, means, chosen, z)
}

/* log(share * q / f) of one part, without the terms that all parts have in common. */
INLINE void score_part(size_t size, size_t n, int32_t parts, const double *restrict means,
                       const double *restrict log_shares, const int32_t *restrict row,
                       double precision, const double *restrict z, double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        int32_t entry = row[i] * parts, first = entry * (int32_t)size;
        double sum = 0;
        if (size < LANES)
            for (int32_t j = 0; j < (int32_t)size; j++)
                sum += means[first + j] * (z[i * size + (size_t)j] - 0.5 * means[first + j]);
        else
            sum = dot(size, means + first, z + i * size) -
                  0.5 * dot(size, means + first, means + first);
        /* A share of zero must stay finite, or two of them would subtract to NaN. */
        out[i] = greater(log_shares[entry], -1e300) + precision * sum;
    }
}

/* The same for two rows of one number. */
INLINE void score_pair(size_t n, const double *restrict means, const double *restrict log_shares,
                       const int32_t *restrict row, double precision, const double *restrict z,
                       double *restrict out) {
    double first = means[0], first_share = greater(log_shares[0], -1e300);
    double second = means[1], second_share = greater(log_shares[1], -1e300);
    for (size_t i = 0; i < n; i++) {
        double mean = row[i] ? second : first, share = row[i] ? second_share : first_share;
        out[i] = share + precision * (mean * (z[i] - 0.5 * mean));
    }
}

INLINE void subtract_scaling(size_t size, size_t n, double variance, const double *restrict z,
                             double *restrict out) {
    double slope = 0.5 * (1 - 1 / variance), offset = 0.5 * (double)size * log(variance);
    for (size_t i = 0; i < n; i++) out[i] -= slope * dot(size, z + i * size, z + i * size) - offset;
}

/* log f(z) - log sum of share * N(z; mean, variance I) over a row's parts. Needs parts >= 1. */
KERNEL void issim_mixture_log_weights(size_t n, size_t size, int32_t rows, int32_t parts,
                                      const double *means, const double *log_shares,
                                      const int32_t *row, double variance, const double *z,
                                      double *restrict out) {
    _Alignas(64) double peak[BLOCK], sum[BLOCK], score[BLOCK];
    for (size_t done = 0; done < n; done += BLOCK, row += BLOCK, z += BLOCK * size, out += BLOCK) {
        size_t count = smaller(BLOCK, n - done);
        for (int32_t part = 0; part < parts; part++) {
            if (rows == 2 && parts == 1 && size == 1)
                score_pair(count, means, log_shares, row, 1 / variance, z, peak);
            else
                WITH_SIZE(size, score_part, count, parts, means + (size_t)part * size,
                          log_shares + part, row, 1 / variance, z, part ? score : peak)
            if (part == 0) continue;
            for (size_t i = 0; i < count; i++) {
                double ratio = vector_exp(-fabs(score[i] - peak[i]));
                double so_far = part == 1 ? 1 : sum[i];
                sum[i] = score[i] > peak[i] ? so_far * ratio + 1 : so_far + ratio;
                peak[i] = greater(score[i], peak[i]);
            }
        }
        if (parts == 1)
            for (size_t i = 0; i < count; i++) out[i] = 0 - peak[i];
        else
            for (size_t i = 0; i < count; i++) out[i] = 0 - peak[i] - vector_log(sum[i]);
        if (variance != 1) WITH_SIZE(size, subtract_scaling, count, variance, z, out)
        if (count < BLOCK) break;
    }
}

/* As above at variance 1, for many parts that each move a few coordinates: part p has the means
   values[e] at columns[e], for e from starts[p] up to starts[p + 1]. offsets[p] is its log share
   less half its squared length. `scratch` is zeroed, with LANES doubles for each coordinate. */
KERNEL void issim_sparse_log_weights(size_t n, size_t size, size_t parts,
                                     const int32_t *restrict starts,
                                     const int32_t *restrict columns, const double *restrict values,
                                     const double *restrict offsets, const double *restrict z,
                                     double *restrict scratch, double *restrict out) {
    enum { GROUP = 32 };
    for (size_t done = 0; done < n; done += LANES) {
        size_t count = smaller(LANES, n - done);
        _Alignas(64) double peak[LANES], sum[LANES] = {0}, higher[LANES], scores[GROUP][LANES];
        for (size_t k = 0; k < count; k++)
            for (size_t j = 0; j < size; j++) scratch[j * LANES + k] = z[(done + k) * size + j];
        EACH_LANE(k) peak[k] = higher[k] = -1e300;
        for (size_t first = 0; first < parts; first += GROUP) {
            size_t group = smaller(GROUP, parts - first);
            for (size_t p = 0; p < group; p++) {
                _Alignas(64) double score[LANES];
                EACH_LANE(k) score[k] = offsets[first + p];
                for (int32_t e = starts[first + p]; e < starts[first + p + 1]; e++)
#pragma GCC unroll 4
                    for (int part = 0; part < LANES; part += 4)
#pragma GCC unroll 1
                        for (int k = part; k < part + 4; k++)
                            score[k] += values[e] * scratch[(size_t)columns[e] * LANES + (size_t)k];
                EACH_LANE(k) scores[p][k] = score[k], higher[k] = greater(score[k], higher[k]);
            }
            EACH_LANE(k) sum[k] *= vector_exp(peak[k] - higher[k]), peak[k] = higher[k];
            for (size_t p = 0; p < group; p++)
                EACH_LANE(k) sum[k] += vector_exp(scores[p][k] - peak[k]);
        }
        for (size_t k = 0; k < count; k++) out[done + k] = -peak[k] - log(sum[k]);
    }
}

/* log Q(x). Beyond 30, where erfc nears its underflow, by the asymptotic series. */
void issim_log_tail(size_t n, const double *restrict x, double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        double t = 1 / (x[i] * x[i]), beyond = 0.5 * erfc(fabs(x[i]) * sqrt(0.5));
        double series = t * (-1 + t * (3 + t * (-15 + t * (105 - t * 945))));
        if (x[i] > 30)
            out[i] = log1p(series) - 0.5 * x[i] * x[i] - log(x[i] * sqrt(2 * PI));
        else
            out[i] = x[i] < 0 ? log1p(-beyond) : log(beyond);
    }
}
