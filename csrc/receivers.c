/* Receivers for fading channels. A complex number is a pair of doubles. */
#include "kernels.h"
#include "simd.h"

INLINE void combine(size_t branches, size_t parts, size_t axes, size_t n, size_t trial_step,
                    size_t branch_step, const double *restrict fades, const double *restrict noise,
                    double *restrict out) {
    for (size_t i = 0; i < n; i++) {
        double total = 1e-300, sums[2] = {0, 0}; /* so that no signal at all gives no NaN */
        for (size_t b = 0; b < branches; b++) {
            size_t at = i * trial_step + b * branch_step;
            double re = fades[at * parts], im = fades[at * parts + parts - 1];
            double power = parts == 1 ? re : re * re + im * im;
            total += power;
            for (size_t a = 0; a < axes; a++) sums[a] += sqrt(power) * noise[at * axes + a];
        }
        for (size_t a = 0; a < axes; a++) out[i * axes + a] = sums[a] / total;
    }
}

INLINE void combine_rows(size_t branches, size_t parts, size_t axes, size_t n, size_t size,
                         const double *fades, const double *noise, double *out) {
    if (size == 1) /* across trials, since a trial has nothing to vectorise */
        combine(branches, parts, axes, n, branches, 1, fades, noise, out);
    else
        for (size_t i = 0; i < n; i++)
            combine(branches, parts, axes, size, 1, size, fades + i * branches * size * parts,
                    noise + i * branches * size * axes, out + i * size * axes);
}

/* Maximal-ratio combining: the noise left beside a symbol of unit gain. `fades` is
   (n, branches, size), of powers, or of gains if they have 2 `parts`; `noise` has 1 or 2 more axes,
   in the phase of its branch's gain. */
KERNEL void issim_combine(size_t n, size_t branches, size_t size, int parts, int axes,
                          const double *fades, const double *noise, double *out) {
    if (parts == 1 && axes == 1) {
        WITH_SIZE(branches, combine_rows, 1, 1, n, size, fades, noise, out)
    } else if (parts == 1) {
        WITH_SIZE(branches, combine_rows, 1, 2, n, size, fades, noise, out)
    } else if (axes == 1) {
        WITH_SIZE(branches, combine_rows, 2, 1, n, size, fades, noise, out)
    } else {
        WITH_SIZE(branches, combine_rows, 2, 2, n, size, fades, noise, out)
    }
}

#define MOST_WINDOW 8

/* Multiple-symbol differential detection of DQPSK. `received` is (n, window), window <= 8; `out`
   gets the quarter turns between neighbours, (n, window - 1), that maximise |sum of derotated|.

   The best hypothesis turns all samples into one quadrant, whose edge may be taken to lie on a
   sample. So `window` candidates stand for all 4^(window - 1). */
KERNEL void issim_block_turns(size_t n, size_t window, const double *restrict received,
                              int32_t *restrict out) {
    double x[MOST_WINDOW][LANES] = {{0}}, y[MOST_WINDOW][LANES] = {{0}};
    double turns[MOST_WINDOW][LANES];
    for (size_t done = 0; done < n; done += LANES) {
        size_t count = smaller(LANES, n - done);
        for (size_t k = 0; k < count; k++)
            for (size_t j = 0; j < window; j++) {
                x[j][k] = received[2 * ((done + k) * window + j)];
                y[j][k] = received[2 * ((done + k) * window + j) + 1];
            }
        for (size_t j = 0; j < window; j++)
            EACH_LANE(k) { /* into the first quadrant */
                double re = x[j][k], im = y[j][k];
                int odd = (re < 0) != (im < 0);
                turns[j][k] = (im < 0 ? 2.0 : 0.0) + (odd ? 1.0 : 0.0);
                x[j][k] = fabs(odd ? im : re);
                y[j][k] = fabs(odd ? re : im);
            }
        double best[LANES] = {0}, best_edge[LANES] = {0}, slope[MOST_WINDOW][LANES];
        for (size_t j = 0; j < window; j++)
            EACH_LANE(k) slope[j][k] = y[j][k] / (x[j][k] + y[j][k] + 1e-300);
        for (size_t edge = 0; edge < window; edge++) {
            double re[LANES] = {0}, im[LANES] = {0};
            for (size_t j = 0; j < window; j++)
                EACH_LANE(k) {
                    int behind = slope[j][k] < slope[edge][k];
                    double along = x[j][k], across = y[j][k];
                    re[k] += behind ? -across : along;
                    im[k] += behind ? along : across;
                }
            EACH_LANE(k) {
                double metric = re[k] * re[k] + im[k] * im[k], here = slope[edge][k];
                best_edge[k] = metric > best[k] ? here : best_edge[k];
                best[k] = greater(metric, best[k]);
            }
        }
        for (size_t j = 0; j < window; j++)
            EACH_LANE(k) turns[j][k] -= slope[j][k] < best_edge[k] ? 1.0 : 0.0;
        for (size_t k = 0; k < count; k++)
            for (size_t j = 1; j < window; j++)
                out[(done + k) * (window - 1) + j - 1] =
                    (int32_t)(turns[j][k] - turns[j - 1][k]) & 3;
    }
}

#define MOST_BRANCHES 64

/* The RLS diversity receiver of Al-Qaq and Townsend, their (11) and (12), with the symbols sent
   taken out: each is 1. `received` is (n, branches, size), branches <= 64. Decisions are fed back
   after the first `known` symbols. `out` gets the bit errors of the last symbol. */
KERNEL void issim_rls_errors(size_t n, size_t branches, size_t size, size_t known, int quaternary,
                             double forgetting, double delta, const double *restrict received,
                             int32_t *restrict out) {
    double cross_re[MOST_BRANCHES][LANES], cross_im[MOST_BRANCHES][LANES];
    double energy[MOST_BRANCHES][LANES], x[MOST_BRANCHES][LANES], y[MOST_BRANCHES][LANES];
    for (size_t done = 0; done < n; done += LANES) {
        size_t count = smaller(LANES, n - done);
        double decided_re[LANES], decided_im[LANES];
        for (size_t b = 0; b < branches; b++)
            EACH_LANE(k) {
                cross_re[b][k] = cross_im[b][k] = x[b][k] = y[b][k] = 0;
                energy[b][k] = delta;
            }
        for (size_t j = 0; j < size; j++) {
            for (size_t b = 0; b < branches; b++)
                for (size_t k = 0; k < count; k++) {
                    const double *sample = received + 2 * (((done + k) * branches + b) * size + j);
                    x[b][k] = sample[0];
                    y[b][k] = sample[1];
                }
            EACH_LANE(k) decided_re[k] = 1, decided_im[k] = 0;
            if (j >= known || j + 1 == size) {
                double re[LANES] = {0}, im[LANES] = {0};
                for (size_t b = 0; b < branches; b++)
                    EACH_LANE(k) {
                        double scale = 1 / (energy[b][k] + 1e-300);
                        re[k] += scale * (x[b][k] * cross_re[b][k] - y[b][k] * cross_im[b][k]);
                        im[k] += scale * (x[b][k] * cross_im[b][k] + y[b][k] * cross_re[b][k]);
                    }
                double reach = quaternary ? 1 : 0;
                EACH_LANE(k) {
                    int sideways = reach * fabs(im[k]) > fabs(re[k]);
                    decided_re[k] = sideways ? 0 : (re[k] > 0 ? 1.0 : -1.0);
                    decided_im[k] = sideways ? (im[k] > 0 ? 1.0 : -1.0) : 0;
                }
            }
            double keep = j ? forgetting : 1; /* delta starts at the first sample's age */
            for (size_t b = 0; b < branches; b++)
                EACH_LANE(k) {
                    double re = x[b][k], im = y[b][k];
                    cross_re[b][k] =
                        keep * cross_re[b][k] + decided_re[k] * re + decided_im[k] * im;
                    cross_im[b][k] =
                        keep * cross_im[b][k] + decided_im[k] * re - decided_re[k] * im;
                    energy[b][k] = keep * energy[b][k] + re * re + im * im;
                }
        }
        for (size_t k = 0; k < count; k++)
            out[done + k] = (int32_t)(1 - decided_re[k]) / (quaternary ? 1 : 2);
    }
}
