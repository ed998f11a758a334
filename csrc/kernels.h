/* Every kernel, as cffi reads it. Arrays are row-major, and outputs overlap no input.
   The wrappers in issim/kernels check shapes, types and index ranges. */
#ifndef ISSIM_KERNELS_H
#define ISSIM_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* random.c: a seed is 64 words. */
void issim_normals(const uint64_t *seed, size_t n, double sigma, double *out);
void issim_box_muller(size_t blocks, const uint32_t *halves, uint64_t spare, double *out);
void issim_uniforms(const uint64_t *seed, size_t n, double *out);
void issim_integers(const uint64_t *seed, size_t n, int bits, int32_t *out);

/* patterns.c */
void issim_take_bits(size_t n, size_t size, const uint8_t *table, const int32_t *rows,
                     uint8_t *out);
int issim_all_below(size_t n, const int32_t *values, int32_t limit);
void issim_choose(size_t n, const double *uniforms, int32_t count, const double *cumulative,
                  int32_t *out);
void issim_choose_each(size_t n, size_t size, int32_t order, const double *uniforms,
                       const double *cumulative, const int32_t *row, int32_t *out);
void issim_lookup_sums(size_t n, size_t size, int32_t order, const int32_t *symbols,
                       const double *table, const int32_t *row, double *out);

/* filters.c */
void issim_dot_rows(size_t n, size_t size, const double *rows, const double *taps, double *out);
void issim_dot_symbols(size_t n, size_t size, const int32_t *rows, const double *taps, double *out);
void issim_transform(size_t n, size_t inner, size_t columns, const double *rows,
                     const double *matrix, double *out);
void issim_fir(size_t n, size_t length, size_t outputs, size_t size, size_t step,
               const double *rows, const double *taps, double *out);

/* amplifier.c */
void issim_amplify(size_t n, size_t length, int32_t cells, const double *table, const double *z,
                   double *out);
void issim_amplify_gradient(size_t n, size_t length, int32_t cells, const double *table,
                            const double *z, const double *weights, double *out);

/* fading.c */
void issim_markov(size_t rows, size_t size, double rho, double *gains);
void issim_powers(size_t n, const double *gains, double *out);

/* receivers.c */
void issim_combine(size_t n, size_t branches, size_t size, int parts, int axes, const double *fades,
                   const double *noise, double *out);
void issim_block_turns(size_t n, size_t window, const double *received, int32_t *out);
void issim_rls_errors(size_t n, size_t branches, size_t size, size_t known, int quaternary,
                      double forgetting, double delta, const double *received, int32_t *out);

/* trellis.c */
void issim_wrong_bits(size_t n, size_t length, size_t ends, int32_t mask, const int32_t *sent,
                      const int32_t *decoded, int32_t *out);
void issim_encode(size_t n, size_t length, int32_t states, int32_t choices, const int32_t *next,
                  const int32_t *inputs, int32_t *out);
void issim_walk(size_t n, size_t length, int32_t states, int32_t choices, const int32_t *next,
                const double *cumulative, const int32_t *law, const int32_t *start,
                const double *uniforms, int32_t *out);

/* viterbi.c */
typedef struct {
    int32_t states, bits, labels, axes, period;
    const int32_t *entering; /* (states, 2^bits): the branches into each state */
    const int32_t *label;    /* of each branch */
    const double *points;    /* (period, labels, axes) */
} issim_trellis;
/* Where `sent` is NULL, `noise` holds the log-likelihood ratios themselves. */
void issim_viterbi(const issim_trellis *code, size_t n, size_t length, const int32_t *sent,
                   const double *noise, int hard, const int32_t *known, uint32_t *scratch,
                   int32_t *out);
int issim_viterbi_int16(const issim_trellis *code, size_t n, size_t length, const double *ratios,
                        const int32_t *data_stages, uint16_t *scratch, int32_t *out);

/* repetition.c */
void issim_repeat(size_t n, size_t copies, const uint8_t *data, uint8_t *out);
void issim_majority(size_t n, size_t copies, const double *llrs, uint8_t *data, uint8_t *gave_up);

/* cyclic.c */
typedef struct {
    size_t data_bits, parity_bits, words; /* a remainder starts at the top of so many words */
    size_t step, first_step;              /* bits of the data that are taken at a time */
    const uint64_t *table;                /* (8, 256, words): the remainder of each byte of those */
} issim_divider;
void issim_cyclic_encode(const issim_divider *code, size_t n, const uint8_t *data,
                         uint64_t *scratch, uint64_t *parity, uint8_t *out);
void issim_cyclic_decode(const issim_divider *code, int distance, const uint64_t *leaders, size_t n,
                         const double *llrs, uint64_t *scratch, uint8_t *data, uint8_t *gave_up);

/* bch.c */
typedef struct {
    int32_t order, rows; /* of alpha; and of `where` */
    const int32_t *log;
    const uint16_t *exp;
    const int32_t *where; /* (rows, order + 1): runs[where[j - 1][c] + i] is c alpha^(j i) */
    const uint16_t *runs;
} issim_field;
typedef struct {
    int32_t length, checks, distance, symbol_bits; /* the first three in symbols */
    const issim_field *field;
    const issim_divider *divider;
} issim_bch;
void issim_bch_decode(const issim_bch *code, size_t n, const double *llrs, uint64_t *scratch,
                      uint64_t *remainder, uint16_t *room, uint8_t *data, uint8_t *gave_up);

/* ldpc.c, ldpc_int16.c and ldpc_int32.c */
typedef struct {
    int32_t bits, checks, sent;
    const int32_t *starts, *columns; /* check i joins columns[starts[i]] up to starts[i + 1] */
    const int32_t *places;           /* the bits that are sent */
    double gain;
    int exact; /* sum-product, or else min-sum */
    double scale;
    int layered, iterations;
    double clip, offset;
    double mean; /* a ratio is gain * (mean + what is received) */
    int fair;    /* a tie keeps it going, and fails the frame; or else it is just a wrong bit */
} issim_ldpc;
typedef struct {
    int32_t *errors; /* (n): against the all-zero word, with a tie as a wrong bit */
    int32_t *stuck;  /* (n, bits), or NULL: those of the iteration with fewest unsatisfied checks */
    int32_t kept;
    const int32_t *columns; /* (kept) */
    /* (n, kept), zeroed: the decisions in those columns, with a tie as 0. If it is NULL, `errors`
       counts halves of a bit in those columns instead, and a tie is one half. */
    uint8_t *bits;
    uint8_t *gave_up;    /* (n): whether the iterations ran out */
    const int32_t *stop; /* once another thread sets it, the rest is left undone */
} issim_ldpc_outcome;
void issim_ldpc_decode(const issim_ldpc *code, size_t n, const double *received, float *scratch,
                       const issim_ldpc_outcome *out);
void issim_ldpc_decode_int16(const issim_ldpc *code, size_t n, const double *received,
                             int16_t *scratch, const issim_ldpc_outcome *out);
void issim_ldpc_decode_int32(const issim_ldpc *code, size_t n, const double *received,
                             int32_t *scratch, const issim_ldpc_outcome *out);

/* ldpc_encoder.c */
typedef struct {
    size_t bits, checks, data_bits, triangle, gap_bits, words, sent;
    const int32_t *starts, *columns;    /* each of the first `triangle` checks settles its pivot */
    const int32_t *data, *pivots, *gap; /* columns */
    const int32_t *places;              /* the bits that are sent */
    const uint64_t *inverse; /* (gap_bits, words): from the other checks' syndrome to the gap */
} issim_encoder;
void issim_eliminate(size_t size, size_t words, size_t rank, size_t n, const uint64_t *vectors,
                     uint64_t *inverse, uint8_t *independent);
void issim_ldpc_encode(const issim_encoder *code, size_t n, const uint8_t *data, uint16_t *scratch,
                       uint64_t *syndromes, uint8_t *out);

/* polar.c and polar_list.c */
typedef struct {
    size_t bits, data_bits, crc_bits, nodes;
    int paths, systematic;
    const int32_t *places;          /* the positions that are not frozen, rising */
    const int32_t *unfrozen_before; /* (bits + 1) */
    const uint8_t *levels, *kinds;  /* (nodes): the largest that are of one kind, in order */
    const uint64_t *remainders;     /* of each data and CRC bit alone */
} issim_polar;
void issim_polar_encode(const issim_polar *code, size_t n, const uint8_t *data, uint64_t *words,
                        uint8_t *out);
void issim_polar_cancel(const issim_polar *code, size_t n, const double *received, float *llrs,
                        uint8_t *scratch, uint64_t *words, double *margins, uint8_t *data,
                        uint8_t *gave_up);
void issim_polar_list(const issim_polar *code, size_t n, const double *received, float *llrs,
                      uint32_t *scratch, uint64_t *words, double *margins, uint8_t *data,
                      uint8_t *gave_up);

/* moves.c */
void issim_crank_nicolson(size_t n, size_t size, int32_t sources, int32_t lengths, double discrete,
                          const double *luck, const double *fresh, const double *old,
                          const double *current, double *z, int32_t *kinds);
void issim_redraw_symbols(size_t count, size_t size, double chance, const int32_t *orders,
                          const int32_t *rows, const double *uniforms, const double *luck,
                          int32_t *symbols);

/* densities.c */
void issim_split_ratios(size_t n, size_t size, int32_t most, const double *laws,
                        const int32_t *rows, const int32_t *divisors, const int32_t *outputs,
                        const double *passed, int32_t *out);

/* shift.c */
void issim_log_tail(size_t n, const double *x, double *out);
void issim_sparse_log_weights(size_t n, size_t size, size_t parts, const int32_t *starts,
                              const int32_t *columns, const double *values, const double *offsets,
                              const double *z, double *scratch, double *out);
void issim_shift(size_t n, size_t size, int32_t entries, const double *means, const int32_t *chosen,
                 double *z);
void issim_mixture_log_weights(size_t n, size_t size, int32_t rows, int32_t parts,
                               const double *means, const double *log_shares, const int32_t *row,
                               double variance, const double *z, double *out);

/* mapping.c */
void issim_quantise(size_t n, const double *ratios, double step, double most, double *out);
void issim_modulate(size_t n, int q, int axes, const uint8_t *bits, const double *points,
                    double *out);
void issim_demodulate(size_t n, int q, int axes, int exact, const double *received, int each,
                      const double *variance, const double *points, double *out);
void issim_antipodal_llrs(size_t n, const uint8_t *bits, const double *noise, double amplitude,
                          double gain, double *out);

/* decide.c */
void issim_grid_errors(size_t n, int axes, int axis_bits, const int32_t *symbols,
                       const double *noise, double gain, int32_t *out);
void issim_phase_errors(size_t n, int bits, int differential, const int32_t *symbols,
                        const double *noise, double gain, int32_t *out);

/* slicer.c */
typedef struct {
    size_t streams, taps, span, cursor; /* the cursor is so many taps before the last */
    size_t terms, sloped;               /* of the screen, as in issim/kernels/_screening.py */
    int order, precoded, instants, summed;
    double sigma, instant, rj, dj; /* the last three in rows of the table */
    double rest, slope;            /* what screening misses: at most this, and so much more a row */
    const float *table;            /* (instants, streams, taps), the oldest symbol's first */
    const float *dfe;              /* (span) */
    const uint8_t *distances;      /* (order, order): the bits in which two levels differ */
    const int32_t *screen_rows, *screen_places;
    const float *screen;
} issim_slicer;
void issim_slice(const issim_slicer *s, size_t n, size_t steps, const uint8_t *symbols,
                 const double *normals, uint8_t *states, float *scratch, int32_t *when,
                 uint8_t *bits);
void issim_wrong_in_words(size_t n, size_t steps, size_t symbol_steps, size_t interleave,
                          const uint8_t *line, int32_t *out);

/* renewal.c */
typedef struct {
    size_t own, period, periods, counts;
} issim_codeword;
void issim_burst_tables(const issim_codeword *c, const int32_t *parents, const int32_t *times,
                        const int32_t *wrong, size_t n, const int32_t *lasts,
                        const int32_t *lengths, const int32_t *slot, const double *masses,
                        size_t slots, size_t longest, int32_t *scratch, double *inside,
                        double *ending, double *opening);
void issim_renew(const issim_codeword *c, double quiet, const int32_t *starts,
                 const int32_t *lengths, const int32_t *symbols, const double *pairs,
                 const double *ending, double *tails, double *free);

/* tally.c */
void issim_row_sums(size_t n, size_t size, const int32_t *errors, int32_t *out);
void issim_count(size_t n, const int32_t *errors, uint64_t *out);
double issim_peak_log_weight(size_t n, const int32_t *errors, const double *log_weights);
void issim_weigh(size_t n, const int32_t *errors, const double *log_weights, double reference,
                 double *out);
void issim_moments(size_t n, const double *values, double *out);
size_t issim_keep_above(size_t n, const double *values, double floor, double *out);

#endif
