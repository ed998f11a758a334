/* Belief propagation, with WIDTH frames side by side. A lane takes the next frame as soon as its
   own is done, so a slow frame holds up no other.

   The file that includes this chooses the arithmetic. It first defines `number`, the unsigned
   `word` of that size, WIDTH and the loop EACH, and then the functions that are declared here. */
#include "kernels.h"
#include "simd.h"

#define GROUP 4

typedef number lanes[WIDTH];

INLINE number number_of(double ratio);
INLINE number masked(number value, word mask);
INLINE number size_of(number value);
INLINE word sign_of(number value);               /* in the top bit; the rest are of no account */
INLINE number signed_by(number size, word sign); /* likewise */
INLINE number shrunk(const issim_ldpc *code, number least); /* by the scale and the offset */
/* One check's turn, as in min_sum. */
INLINE void update(int layered, const issim_ldpc *code, int32_t degree, const int32_t *columns,
                   const word *keep, const lanes *old, lanes *fresh, lanes *messages, lanes *heard);

INLINE number lower(number a, number b) { return a < b ? a : b; }
INLINE number higher(number a, number b) { return a > b ? a : b; }

/* What a check's bits tell it goes to `heard`, and the product of their signs to `signs`. A lane
   whose `keep` is 0 has a new frame, and so no old messages. */
INLINE void hear(const number *restrict total, const number *restrict message,
                 const word *restrict keep, number *restrict heard, word *restrict signs) {
    EACH(k) {
        heard[k] = (number)(total[k] - masked(message[k], keep[k]));
        signs[k] ^= sign_of(heard[k]);
    }
}

INLINE void tell(int layered, const number *restrict size, const number *restrict heard,
                 const word *restrict signs, number *restrict message, number *restrict total) {
    EACH(k) {
        number told = signed_by(size[k], signs[k] ^ sign_of(heard[k]));
        message[k] = told;
        total[k] = (number)((layered ? heard[k] : total[k]) + told);
    }
}

INLINE void min_sum(int layered, const issim_ldpc *code, int32_t degree,
                    const int32_t *restrict columns, const word *restrict keep, const lanes *old,
                    lanes *fresh, lanes *restrict messages, lanes *restrict heard) {
    _Alignas(64) word signs[WIDTH] = {0};
    _Alignas(64) lanes first, second, size;
    number clip = number_of(lesser(code->clip, LARGEST));
    EACH(k) first[k] = second[k] = clip;
    for (int32_t j = 0; j < degree; j++) {
        hear(old[columns[j]], messages[j], keep, heard[j], signs);
        EACH(k) {
            number own = size_of(heard[j][k]);
            second[k] = lower(second[k], higher(first[k], own));
            first[k] = lower(first[k], own);
        }
    }
    for (int32_t j = 0; j < degree; j++) {
        EACH(k) {
            number a = shrunk(code, first[k]), b = shrunk(code, second[k]);
            size[k] = size_of(heard[j][k]) == first[k] ? b : a;
        }
        tell(layered, size, heard[j], signs, messages[j], fresh[columns[j]]);
    }
}

INLINE void iterate(int layered, const issim_ldpc *code, const word *keep, const lanes *old,
                    lanes *fresh, lanes *messages, lanes *heard) {
    const issim_ldpc rule = *code; /* a copy, which no store can be taken to change */
    for (int32_t check = 0; check < code->checks; check++) {
        int32_t first = code->starts[check], degree = code->starts[check + 1] - first;
        const int32_t *columns = code->columns + first;
        update(layered, &rule, degree, columns, keep, old, fresh, messages + first, heard);
    }
}

/* A tie counts as a wrong bit. */
INLINE void decide(int32_t bits, const lanes *restrict totals, word (*restrict marks)[WIDTH],
                   int32_t *restrict counts) {
    EACH(k) counts[k] = 0;
    for (int32_t j = 0; j < bits; j++) EACH(k) {
            marks[j][k] = totals[j][k] <= 0;
            counts[k] += (int32_t)marks[j][k];
        }
}

INLINE void count_ties(int32_t bits, const lanes *restrict totals, int32_t *restrict counts) {
    EACH(k) counts[k] = 0;
    for (int32_t j = 0; j < bits; j++) EACH(k) counts[k] += totals[j][k] == 0;
}

INLINE void count_unsatisfied(const issim_ldpc *code, const word (*restrict marks)[WIDTH],
                              int32_t *restrict counts) {
    EACH(k) counts[k] = 0;
    for (int32_t check = 0; check < code->checks; check++) {
        _Alignas(64) word parity[WIDTH] = {0};
        for (int32_t edge = code->starts[check]; edge < code->starts[check + 1]; edge++) {
            EACH(k) parity[k] ^= marks[code->columns[edge]][k];
            KEEP_SCALAR; /* or gcc fuses two edges, and then does not vectorise the lanes */
        }
        EACH(k) counts[k] += (int32_t)parity[k];
    }
}

INLINE void finish(size_t frame, int k, int32_t wrong, int failing, const lanes *restrict totals,
                   const issim_ldpc_outcome *out) {
    out->errors[frame] = wrong, out->gave_up[frame] = (uint8_t)failing;
    if (!wrong) return;
    int32_t kept = out->kept;
    const int32_t *restrict columns = out->columns;
    if (!out->bits) {
        int32_t halves = 0;
        for (int32_t j = 0; j < kept; j++) {
            halves += (totals[columns[j]][k] < 0) + (totals[columns[j]][k] <= 0);
            KEEP_SCALAR;
        }
        out->errors[frame] = halves;
        return;
    }
    uint8_t *restrict bits = out->bits + frame * (size_t)kept;
    for (int32_t j = 0; j < kept; j++) {
        bits[j] = totals[columns[j]][k] < 0;
        KEEP_SCALAR;
    }
}

/* A frame's ratios go to its lane GROUP at a time, since each store takes a cycle however small. */
INLINE void load(const issim_ldpc *code, const double *restrict received, number *restrict lane) {
    double clip = lesser(code->clip, LARGEST), gain = code->gain, mean = code->mean;
    for (size_t done = 0, sent = (size_t)code->sent; done < sent; done += BLOCK) {
        _Alignas(64) number llr[BLOCK];
        size_t count = smaller(BLOCK, sent - done);
        for (size_t j = 0; j < count; j++)
            llr[j] = number_of(lesser(greater(gain * (mean + received[done + j]), -clip), clip));
#pragma GCC unroll 4
        for (size_t j = 0; j < count; j += GROUP) {
            memcpy(lane + (done + j) * WIDTH, llr + j, GROUP * sizeof(number));
            KEEP_SCALAR;
        }
    }
}

INLINE void ungroup(int32_t sent, const int32_t *restrict places, const lanes *restrict groups,
                    lanes *restrict channel) {
    for (int32_t j = 0; j < sent; j += GROUP) {
        const number *mixed = (const number *)(groups + j);
        _Alignas(64) lanes rows[GROUP];
        EACH(k) for (int g = 0; g < GROUP; g++) rows[g][k] = mixed[k * GROUP + g];
        for (int g = 0; g < GROUP; g++)
            if (j + g < sent) EACH(k) channel[places[j + g]][k] = rows[g][k];
    }
}

/* Decodes n frames from `received` (n, sent).
   `scratch` is zeroed and aligned: WIDTH numbers for 5 * bits + GROUP + edges + 4 * the most
   degree. */
INLINE void decode(const issim_ldpc *code, size_t n, const double *received, number *scratch,
                   const issim_ldpc_outcome *out) {
    int32_t bits = code->bits, *stuck = out->stuck;
    lanes *channel = (lanes *)scratch, *totals = channel + bits, *other = totals + bits;
    word(*marks)[WIDTH] = (word(*)[WIDTH])(other + bits);
    lanes *groups = other + 2 * bits, *messages = groups + bits + GROUP;
    lanes *heard = messages + code->starts[code->checks];
    _Alignas(64) word keep[WIDTH] = {0};
    _Alignas(64) int32_t wrong[WIDTH], unsatisfied[WIDTH], ties[WIDTH] = {0};
    int32_t age[WIDTH] = {0}, fewest[WIDTH];
    size_t frame[WIDTH], next = 0, finished = 0;
    for (int k = 0; k < WIDTH; k++) frame[k] = n;
    while (finished < n && !__atomic_load_n(out->stop, __ATOMIC_RELAXED)) {
        size_t before = next;
        for (int k = 0; k < WIDTH; k++) {
            if (keep[k] || next == n) continue;
            frame[k] = next++, age[k] = 0, fewest[k] = INT32_MAX;
            load(code, received + frame[k] * (size_t)code->sent, (number *)groups + k * GROUP);
        }
        if (next > before) ungroup(code->sent, code->places, groups, channel);
        for (int32_t j = 0; j < bits; j++) EACH(k) {
                number own = channel[j][k], so_far = totals[j][k];
                totals[j][k] = keep[k] ? so_far : own;
                other[j][k] = own;
            }
        if (code->layered)
            iterate(1, code, keep, totals, totals, messages, heard);
        else {
            iterate(0, code, keep, totals, other, messages, heard);
            lanes *fresh = other;
            other = totals, totals = fresh;
        }
        decide(bits, totals, marks, wrong);
        count_unsatisfied(code, (const word(*)[WIDTH])marks, unsatisfied);
        if (code->fair) count_ties(bits, totals, ties);
        for (int k = 0; k < WIDTH; k++) {
            if (frame[k] == n) continue;
            if (stuck && unsatisfied[k] <= fewest[k]) {
                fewest[k] = unsatisfied[k];
                for (int32_t j = 0; j < bits; j++)
                    stuck[frame[k] * (size_t)bits + (size_t)j] = (int32_t)marks[j][k];
            }
            int failing = unsatisfied[k] || ties[k];
            keep[k] = failing && ++age[k] < code->iterations ? (word)-1 : 0;
            if (keep[k]) continue;
            finish(frame[k], k, wrong[k], failing, totals, out);
            frame[k] = n, finished++;
        }
    }
}
