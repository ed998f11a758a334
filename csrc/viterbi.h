/* The Viterbi decoder, with WIDTH trials side by side. Needs at most 256 states and labels, 8 axes,
   and 1 to 4 input bits.

   The file that includes this chooses the arithmetic. It first defines `number`, the unsigned
   `word` of that size and the metric of an IMPOSSIBLE path, and then the functions that are
   declared here. */
#include "kernels.h"
#include "simd.h"

#define WIDTH (64 / (int)sizeof(number))
#define WORD_BITS (8 * (int)sizeof(word))
#define EACH(k) _Pragma("GCC unroll 1") for (int k = 0; k < WIDTH; k++)
#define MOST 256
#define MOST_AXES 8
#define MOST_CHOICES 16
#define STAGES 32 /* received at once, and between two normalisations */

typedef number lanes[WIDTH];

INLINE number factor_of(double point); /* by which a bit's point multiplies its ratio */
INLINE int from_ratios(size_t count, size_t axes, const double *restrict ratios,
                       number *restrict out);

/* The bits that a state's decision takes in a word of them. */
INLINE int width_of(int bits) { return bits == 3 ? 4 : bits; }

/* One trial's next stages, into its lane. */
INLINE void receive(size_t axes, size_t stages, const double *restrict points,
                    const int32_t *restrict phases, const int32_t *restrict label,
                    const int32_t *restrict sent, const double *restrict noise,
                    number *restrict lane) {
#pragma GCC unroll 2
    for (size_t t = 0; t < stages; t++) {
        const double *point = points + (size_t)(phases[t] + label[sent[t]]) * axes;
        for (size_t a = 0; a < axes; a++)
            lane[t * axes * WIDTH + a] = (number)(point[a] + noise[t * axes + a]);
        KEEP_SCALAR;
    }
}

/* The same from ratios. It returns whether they all fit. */
INLINE int receive_ratios(size_t axes, size_t stages, const double *restrict ratios,
                          number *restrict lane) {
    _Alignas(64) number own[STAGES * MOST_AXES];
    int fit = from_ratios(stages * axes, axes, ratios, own);
#pragma GCC unroll 4
    for (size_t t = 0; t < stages; t++) {
        memcpy(lane + t * axes * WIDTH, own + t * axes, axes * sizeof(number));
        KEEP_SCALAR;
    }
    return fit;
}

/* A trial's axes were stored together, which takes fewer stores. */
INLINE void by_axis(size_t axes, const number *restrict stage, number *restrict out) {
    EACH(k)
    for (size_t a = 0; a < axes; a++) out[a * WIDTH + (size_t)k] = stage[(size_t)k * axes + a];
}

/* How well each label fits what was received. */
INLINE void branch_fits(size_t axes, int32_t labels, const double *restrict points,
                        const number *restrict received, number *restrict fits) {
    for (int32_t label = 0; label < labels; label++, points += axes, fits += WIDTH) {
        EACH(k) fits[k] = (number)points[0] * received[k];
        for (size_t a = 1; a < axes; a++)
            EACH(k) fits[k] += (number)points[a] * received[a * WIDTH + (size_t)k];
    }
}

/* The same, but only the bits that a label contradicts count. A sure bit then adds nothing to the
   paths that agree with it, where a correlation would drown their other bits. */
INLINE void branch_penalties(size_t axes, int32_t labels, const double *restrict points,
                             const number *restrict received, number *restrict fits) {
    for (int32_t label = 0; label < labels; label++, points += axes, fits += WIDTH) {
        EACH(k) fits[k] = 0;
        for (size_t a = 0; a < axes; a++) EACH(k) {
                number fit = (number)(factor_of(points[a]) * received[a * WIDTH + (size_t)k]);
                fits[k] += fit < 0 ? fit : 0;
            }
    }
}

/* Only differences between paths matter, and small numbers keep their digits. */
INLINE void normalise(int32_t states, lanes *restrict paths) {
    _Alignas(64) lanes best;
    EACH(k) best[k] = paths[0][k];
    for (int32_t s = 1; s < states; s++)
        EACH(k) best[k] = paths[s][k] > best[k] ? paths[s][k] : best[k];
    for (int32_t s = 0; s < states; s++) EACH(k) paths[s][k] -= best[k];
}

/* The choice is shifted into `choices`. The two tests differ, so that the second compiles to a max.
 */
INLINE number better(number first, number second, int bits, word *choices) {
    *choices = (word)((*choices << bits) + (second > first));
    return first > second ? first : second;
}

/* The same with a bit of its own, which AVX-512 sets under a mask. */
INLINE number marked(number first, number second, word bit, word *choices) {
    *choices = second > first ? *choices | bit : *choices;
    return first > second ? first : second;
}

INLINE void first_two(const number *restrict a, const number *restrict a_fit,
                      const number *restrict b, const number *restrict b_fit, int bits,
                      number *restrict best, word *restrict made) {
    EACH(k) best[k] = better(a[k] + a_fit[k], b[k] + b_fit[k], bits, made + k);
}

INLINE void one_more(const number *restrict path, const number *restrict fit, uint32_t choice,
                     int width, number *restrict best, word *restrict made) {
    EACH(k) {
        number other = path[k] + fit[k], so_far = best[k];
        word kept = made[k], changed = (word)(kept >> width << width | choice);
        best[k] = other > so_far ? other : so_far;
        made[k] = other > so_far ? changed : kept;
    }
}

/* Add, compare and select. A tie goes to the first branch that enters the state. */
INLINE void advance(int bits, int32_t states, const int32_t *restrict from,
                    const int32_t *restrict with, const number *restrict fits,
                    const number *restrict old, number *restrict fresh, word *restrict decisions) {
    int width = width_of(bits);
    int32_t per_word = WORD_BITS / width;
    uint32_t choices = 1u << bits;
    for (int32_t first = 0; first < states; first += per_word, decisions += WIDTH) {
        _Alignas(64) word made[WIDTH] = {0};
        int32_t last = first + per_word < states ? first + per_word : states;
#pragma GCC unroll 4
        for (ptrdiff_t state = last - 1; state >= first; state--) {
            const int32_t *path = from + (state << bits), *fit = with + (state << bits);
            number *best = fresh + state * WIDTH;
            first_two(old + path[0], fits + fit[0], old + path[1], fits + fit[1], width, best,
                      made);
#pragma GCC unroll 2
            for (uint32_t choice = 2; choice < choices; choice++)
                one_more(old + path[choice], fits + fit[choice], choice, width, best, made);
        }
        memcpy(decisions, made, sizeof made);
    }
}

/* The same for a word of butterflies: the paths 2j and 2j + 1 both lead to low[j] and to high[j],
   with their two labels swapped. Not inlined, since the decisions must stay in registers. */
APART static void advance_butterflies(const int32_t *restrict with, const number *restrict fits,
                                      const number *restrict old, number *restrict low,
                                      number *restrict high, word *restrict low_word,
                                      word *restrict high_word) {
    EACH(k) low_word[k] = high_word[k] = 0;
#pragma GCC unroll 8
    for (ptrdiff_t first = WORD_BITS - 4; first >= 0; first -= 4) EACH(k) {
            word lows = (word)(low_word[k] << 4), highs = (word)(high_word[k] << 4);
#pragma GCC unroll 4
            for (ptrdiff_t j = first; j < first + 4; j++) {
                number even = old[2 * j * WIDTH + k], odd = old[(2 * j + 1) * WIDTH + k];
                number fit = (fits + with[2 * j])[k], other = (fits + with[2 * j + 1])[k];
                word bit = (word)(1 << (j - first));
                low[j * WIDTH + k] = marked(even + fit, odd + other, bit, &lows);
                high[j * WIDTH + k] = marked(even + other, odd + fit, bit, &highs);
            }
            low_word[k] = lows, high_word[k] = highs;
        }
}

/* Apart from the main loop, whose registers the usual codes need. */
APART static void advance_many(int bits, int32_t states, const int32_t *restrict from,
                               const int32_t *restrict with, const number *restrict fits,
                               const number *restrict old, number *restrict fresh,
                               word *restrict decisions) {
    advance(bits, states, from, with, fits, old, fresh, decisions);
}

/* For each state, the lowest state that it leads to, and the first branch that does. */
INLINE void find_tail(const issim_trellis *code, int32_t *restrict next, int32_t *restrict with) {
    for (int32_t j = code->states << code->bits; j-- > 0;) {
        int32_t branch = code->entering[j];
        next[branch >> code->bits] = j >> code->bits;
        with[branch >> code->bits] = WIDTH * code->label[branch];
    }
}

/* A path has no choice in the tail, so it keeps its place, and `at` follows its state. */
INLINE void follow_tail(int32_t states, const int32_t *restrict next, const int32_t *restrict with,
                        const number *restrict fits, int32_t *restrict at, lanes *restrict paths) {
    for (int32_t s = 0; s < states; s++) {
        EACH(k) paths[s][k] += (fits + with[at[s]])[k];
        at[s] = next[at[s]];
    }
}

INLINE void best_states(int32_t states, const lanes *restrict paths, uint32_t *restrict state) {
    _Alignas(64) lanes best;
    EACH(k) best[k] = paths[0][k], state[k] = 0;
    for (int32_t s = 1; s < states; s++) EACH(k) {
            state[k] = paths[s][k] > best[k] ? (uint32_t)s : state[k];
            best[k] = paths[s][k] > best[k] ? paths[s][k] : best[k];
        }
}

INLINE void trace_back(int bits, size_t words, const int32_t *restrict entering, size_t count,
                       size_t length, const uint32_t *restrict last, const word *restrict decisions,
                       int32_t *restrict out) {
    uint32_t width = (uint32_t)width_of(bits);
    for (size_t first = 0; first < count; first += 4) { /* four at a time fit the registers */
        uint32_t state[4];
        size_t lane[4];
        for (size_t k = 0; k < 4; k++)
            lane[k] = smaller(first + k, count - 1), state[k] = last[lane[k]];
        for (size_t t = length; t-- > 0;)
#pragma GCC unroll 4
            for (size_t k = 0; k < 4; k++) {
                uint32_t place = state[k] * width;
                uint32_t made = decisions[(t * words + place / WORD_BITS) * WIDTH + lane[k]];
                int32_t branch =
                    entering[state[k] << bits | (made >> place % WORD_BITS & ((1u << bits) - 1))];
                out[lane[k] * length + t] = branch;
                state[k] = (uint32_t)branch >> bits;
            }
    }
}

/* The same for a shift register with no feedback, in all lanes at once. A decision is the bit that
   left the register, so a lane's `history` of them holds its last 16 branches. */
INLINE void trace_register(size_t words, int32_t states, size_t count, size_t length,
                           uint32_t *restrict history, const word *restrict decisions,
                           int32_t *restrict out) {
    uint32_t mask = (uint32_t)states - 1, memory = (uint32_t)__builtin_ctz((unsigned)states);
    for (size_t end = length, first; end > 0; end = first) {
        first = end - smaller(end, 16);
        for (size_t t = end; t-- > first;) {
            const word *own = decisions + t * words * WIDTH;
            EACH(k) {
                uint32_t state = history[k] & mask, made = 0;
#pragma GCC unroll 4
                for (uint32_t w = 0; w < words; w++)
                    made |= (own + w * WIDTH)[k] & -(uint32_t)(state / WORD_BITS == w);
                history[k] = history[k] << 1 | (made >> state % WORD_BITS & 1);
            }
            KEEP_SCALAR; /* or gcc fuses the stages, and then does not vectorise the lanes */
        }
        for (size_t k = 0; k < count; k++) {
            int32_t *row = out + k * length + first;
            for (uint32_t t = 0; t < (uint32_t)(end - first); t++) {
                uint32_t recent = history[k] >> t;
                row[t] = (int32_t)((recent & mask) << 1 | (recent >> memory & 1));
            }
        }
    }
}

/* Returns 0, and stops, if a ratio does not fit a `number`. */
INLINE int decode(const issim_trellis *code, size_t n, size_t length, const int32_t *sent,
                  const double *noise, int hard, const int32_t *known, word *scratch,
                  int32_t *out) {
    _Alignas(64) lanes paths[2][MOST];
    _Alignas(64) number fits[MOST * WIDTH], received[STAGES * MOST_AXES * WIDTH] = {0};
    int32_t from[MOST_CHOICES * MOST], with[MOST_CHOICES * MOST], phases[STAGES];
    int32_t tail_next[MOST], tail_with[MOST], tail_at[MOST];
    int32_t states = code->states, bits = code->bits, labels = code->labels;
    size_t axes = (size_t)code->axes,
           words = ((size_t)(states * width_of(bits)) + WORD_BITS - 1) / WORD_BITS;
    int terminated = !sent && known[0] >= 0;
    size_t data = terminated ? (size_t)known[0] : length;
    if (terminated) find_tail(code, tail_next, tail_with);
    int butterflies = bits == 1 && states % (2 * WORD_BITS) == 0;
    int shifts = bits == 1 && !(states & (states - 1));
    for (int32_t j = 0; j < states << bits; j++) {
        butterflies &= code->entering[j] >> bits == j % states;
        shifts &= code->entering[j] == (j % states << 1 | j / states);
        from[j] = WIDTH * (code->entering[j] >> bits);
        with[j] = WIDTH * code->label[code->entering[j]];
        butterflies &= j < states || with[j] == with[(j - states) ^ 1];
    }
    for (size_t done = 0; done < n; done += WIDTH) {
        size_t count = smaller(WIDTH, n - done);
        int32_t phase = 0, latest = -1;
        for (size_t k = 0; sent && k < count; k++)
            latest = known[done + k] > latest ? known[done + k] : latest;
        memset(paths[0], 0, (size_t)states * sizeof(lanes));
        for (int32_t s = 0; terminated && s < states; s++) {
            EACH(k) paths[0][s][k] = s ? IMPOSSIBLE : 0;
            tail_at[s] = s;
        }
        for (size_t first = 0; first < length; first += STAGES) {
            size_t stages = smaller(STAGES, length - first);
            for (size_t t = 0; t < stages; t++, phase = phase + 1 == code->period ? 0 : phase + 1)
                phases[t] = phase * labels;
            int fit = 1;
            for (size_t k = 0; k < count; k++) {
                size_t at = (done + k) * length + first;
                /* There are more rows than the processor can follow. */
                for (size_t j = 0; first + 2 * STAGES <= length && j < STAGES * axes; j += 8)
                    __builtin_prefetch(noise + (at + STAGES) * axes + j, 0, 2);
                if (sent) {
                    WITH_SIZE(axes, receive, stages, code->points, phases, code->label, sent + at,
                              noise + at * axes, received + k * axes)
                } else {
                    WITH_SIZE(axes, fit &= receive_ratios, stages, noise + at * axes,
                              received + k * axes)
                }
            }
            if (!fit) return 0;
            if (hard)
                for (size_t j = 0; j < stages * axes * WIDTH; j++)
                    received[j] = received[j] < 0 ? -1 : 1;
            normalise(states, paths[smaller(first, data) & 1]);
            for (size_t t = first; t < first + stages; t++) {
                number *old = (number *)paths[t & 1], *fresh = (number *)paths[~t & 1];
                for (size_t k = 0; (int64_t)t <= latest && k < count; k++)
                    if (known[done + k] == (int64_t)t)
                        for (int32_t s = 0; s < states; s++)
                            paths[t & 1][s][k] =
                                s == sent[(done + k) * length + t] >> bits ? 0 : IMPOSSIBLE;
                const double *points = code->points + (size_t)phases[t - first] * axes;
                _Alignas(64) number stage[MOST_AXES * WIDTH];
                WITH_SIZE(axes, by_axis, received + (t - first) * axes * WIDTH, stage)
                if (sent) {
                    WITH_SIZE(axes, branch_fits, labels, points, stage, fits)
                } else {
                    WITH_SIZE(axes, branch_penalties, labels, points, stage, fits)
                }
                word *decisions = scratch + t * words * WIDTH;
                if (terminated && t >= data)
                    follow_tail(states, tail_next, tail_with, fits, tail_at, paths[data & 1]);
                else if (butterflies)
                    for (int32_t j = 0, half = states / 2; j < half; j += WORD_BITS)
                        advance_butterflies(with + 2 * j, fits, old + 2 * j * WIDTH,
                                            fresh + j * WIDTH, fresh + (j + half) * WIDTH,
                                            decisions + j / WORD_BITS * WIDTH,
                                            decisions + (j + half) / WORD_BITS * WIDTH);
                else if (bits == 1)
                    advance(1, states, from, with, fits, old, fresh, decisions);
                else if (bits == 2)
                    advance(2, states, from, with, fits, old, fresh, decisions);
                else
                    advance_many(bits, states, from, with, fits, old, fresh, decisions);
            }
        }
        int32_t *decoded = out + done * data;
        _Alignas(64) uint32_t last[WIDTH];
        best_states(states, (const lanes *)paths[data & 1], last);
        if (shifts && words <= 4) {
            WITH_SIZE(words, trace_register, states, count, data, last, scratch, decoded)
        } else if (bits == 1)
            trace_back(1, words, code->entering, count, data, last, scratch, decoded);
        else if (bits == 2)
            trace_back(2, words, code->entering, count, data, last, scratch, decoded);
        else
            trace_back(bits, words, code->entering, count, data, last, scratch, decoded);
    }
    return 1;
}
