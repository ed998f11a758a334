/* Every kernel, as cffi reads it. Arrays are row-major, and outputs overlap no input.
   The wrappers in issim/kernels check shapes, types and index ranges. */
#include <stddef.h>
#include <stdint.h>

/* random.c: a seed is 64 words. */
void issim_normals(const uint64_t *seed, size_t n, double sigma, double *out);
void issim_box_muller(size_t blocks, const uint32_t *halves, uint64_t spare, double *out);
void issim_uniforms(const uint64_t *seed, size_t n, double *out);
void issim_integers(const uint64_t *seed, size_t n, int bits, int32_t *out);

/* patterns.c */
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
void issim_combine(size_t n, size_t branches, size_t size, int axes, const double *powers,
                   const double *noise, double *out);
void issim_block_turns(size_t n, size_t window, const double *received, int32_t *out);
void issim_rls_errors(size_t n, size_t branches, size_t size, size_t known, int quaternary,
                      double forgetting, double delta, const double *received, int32_t *out);

/* trellis.c */
void issim_encode(size_t n, size_t length, int32_t choices, const int32_t *next,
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
void issim_viterbi(const issim_trellis *code, size_t n, size_t length, const int32_t *sent,
                   const double *noise, int hard, const int32_t *known, uint32_t *scratch,
                   int32_t *out);

/* ldpc.c */
typedef struct {
    int32_t bits, checks, sent;
    const int32_t *starts, *columns; /* check i joins columns[starts[i]] up to starts[i + 1] */
    const int32_t *places;           /* the bits that are sent */
    double gain;
    int exact; /* sum-product, or else min-sum */
    double scale;
    int layered, iterations;
    double clip;
} issim_ldpc;
void issim_ldpc_errors(const issim_ldpc *code, size_t n, const double *noise, float *scratch,
                       int32_t *errors, int32_t *stuck);

/* shift.c */
void issim_sparse_log_weights(size_t n, size_t size, size_t parts, const int32_t *starts,
                              const int32_t *columns, const double *values, const double *offsets,
                              const double *z, double *scratch, double *out);
void issim_shift(size_t n, size_t size, int32_t entries, const double *means, const int32_t *chosen,
                 double *z);
void issim_mixture_log_weights(size_t n, size_t size, int32_t rows, int32_t parts,
                               const double *means, const double *log_shares, const int32_t *row,
                               double variance, const double *z, double *out);

/* decide.c */
void issim_grid_errors(size_t n, int axes, int axis_bits, const int32_t *symbols,
                       const double *noise, double gain, int32_t *out);
void issim_phase_errors(size_t n, int bits, int differential, const int32_t *symbols,
                        const double *noise, double gain, int32_t *out);

/* tally.c */
void issim_count(size_t n, const int32_t *errors, uint64_t *out);
double issim_peak_log_weight(size_t n, const int32_t *errors, const double *log_weights);
void issim_weigh(size_t n, const int32_t *errors, const double *log_weights, double reference,
                 double *out);
void issim_moments(size_t n, const double *values, double *out);
size_t issim_keep_above(size_t n, const double *values, double floor, double *out);
