/* Belief propagation on the all-zero word, with LANES frames side by side in single precision.
   A lane takes the next frame as soon as its own is done, so a slow frame holds up no other. */
#include "kernels.h"
#include "simd.h"

#define LARGEST 1e25f    /* of a message, so that no sum overflows */
#define LARGEST_EXP 80.f /* of a message whose exp(-message) is a normal float */

typedef float lanes[LANES];

INLINE float least(float a, float b) { return a < b ? a : b; }
INLINE float most(float a, float b) { return a > b ? a : b; }

/* exp(-x) for x from 0 to LARGEST_EXP. */
INLINE float decay(float x) {
    float rounded = 0x1.8p23f - x * (float)(1 / LN2);
    float r = -x - (rounded - 0x1.8p23f) * (float)LN2;
    float p = 1 + r * (1 + r * (.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
    return float_of(bits_of(p) + (bits_of(rounded) << 23));
}

/* log(a / b) for positive normal numbers, with one division. */
INLINE float log_ratio(float a, float b) {
    int32_t exponent = ((int32_t)(bits_of(a) - bits_of(b)) + (1 << 22)) >> 23;
    float near = float_of(bits_of(b) + ((uint32_t)exponent << 23));
    float s = (a - near) / (a + near), t = s * s;
    return s * (2 + t * (2.f / 3 + t * (2.f / 5))) + (float)exponent * (float)LN2;
}

/* What a check's bits tell it goes to `heard`, and the product of their signs to `signs`. A lane
   whose `keep` is 0 has a new frame, and so no old messages. */
INLINE void hear(const float *restrict total, const float *restrict message,
                 const uint32_t *restrict keep, float *restrict heard, uint32_t *restrict signs) {
    EACH_FLOAT(k) {
        heard[k] = total[k] - float_of(bits_of(message[k]) & keep[k]);
        signs[k] ^= bits_of(heard[k]);
    }
}

INLINE void tell(int layered, const float *restrict size, const float *restrict heard,
                 const uint32_t *restrict signs, float *restrict message, float *restrict total) {
    EACH_FLOAT(k) {
        float told = float_of(bits_of(size[k]) | ((signs[k] ^ bits_of(heard[k])) & SIGN));
        message[k] = told;
        total[k] = (layered ? heard[k] : total[k]) + told;
    }
}

INLINE void min_sum(int layered, int32_t degree, const int32_t *restrict columns, float scale,
                    float clip, const uint32_t *restrict keep, const lanes *old, lanes *fresh,
                    lanes *restrict messages, lanes *restrict heard) {
    _Alignas(64) uint32_t signs[LANES] = {0};
    _Alignas(64) lanes first, second, size;
    EACH_FLOAT(k) first[k] = second[k] = clip;
    for (int32_t j = 0; j < degree; j++) {
        hear(old[columns[j]], messages[j], keep, heard[j], signs);
        EACH_FLOAT(k) {
            float own = fabsf(heard[j][k]);
            second[k] = least(second[k], most(first[k], own));
            first[k] = least(first[k], own);
        }
    }
    for (int32_t j = 0; j < degree; j++) {
        EACH_FLOAT(k) {
            float a = first[k], b = second[k];
            size[k] = scale * (fabsf(heard[j][k]) == a ? b : a);
        }
        tell(layered, size, heard[j], signs, messages[j], fresh[columns[j]]);
    }
}

/* Takes one more bit, wrong with these odds, into the weights of an even and an odd count. */
INLINE void include(int32_t count, const float *restrict odds, float *restrict even,
                    float *restrict odd) {
    EACH_FLOAT(k) {
        float a = even[k], b = odd[k];
        even[k] = a + b * odds[k], odd[k] = b + a * odds[k];
    }
    if (count % 32 == 31) EACH_FLOAT(k) odd[k] /= even[k], even[k] = 1;
}

/* From both ends, so that no bit's own part has to be divided out. `heard` has 4 rows a bit.
   Where all the others are too large for exp, their least is as good an answer. */
INLINE void sum_product(int layered, int32_t degree, const int32_t *restrict columns, float clip,
                        const uint32_t *restrict keep, const lanes *old, lanes *fresh,
                        lanes *restrict messages, lanes *restrict heard) {
    _Alignas(64) uint32_t signs[LANES] = {0};
    _Alignas(64) lanes even, odd, first, second, size;
    float limit = least(clip, LARGEST_EXP), smallest = decay(LARGEST_EXP);
    EACH_FLOAT(k) first[k] = second[k] = clip, even[k] = 1, odd[k] = 0;
    for (int32_t j = 0; j < degree; j++) {
        float *restrict own = heard[4 * j];
        hear(old[columns[j]], messages[j], keep, own, signs);
        EACH_FLOAT(k) {
            float heard_size = fabsf(own[k]);
            second[k] = least(second[k], most(first[k], heard_size));
            first[k] = least(first[k], heard_size);
            own[LANES + k] = decay(least(heard_size, limit));
            own[2 * LANES + k] = even[k], own[3 * LANES + k] = odd[k];
        }
        include(j, own + LANES, even, odd);
    }
    EACH_FLOAT(k) even[k] = 1, odd[k] = 0;
    for (int32_t j = degree - 1; j >= 0; j--) {
        const float *restrict own = heard[4 * j];
        EACH_FLOAT(k) {
            float a = own[2 * LANES + k], b = own[3 * LANES + k];
            float right = a * even[k] + b * odd[k], wrong = a * odd[k] + b * even[k];
            float exact = most(log_ratio(right, most(wrong, smallest)), 0);
            float lowest = first[k], next = second[k];
            float others = fabsf(own[k]) == lowest ? next : lowest;
            size[k] = others > LARGEST_EXP ? others : least(exact, others);
        }
        include(j, own + LANES, even, odd);
        tell(layered, size, own, signs, messages[j], fresh[columns[j]]);
    }
}

INLINE void iterate(int layered, int exact, const issim_ldpc *code, const uint32_t *keep,
                    const lanes *old, lanes *fresh, lanes *messages, lanes *heard) {
    float clip = (float)lesser(code->clip, LARGEST), scale = (float)code->scale;
    for (int32_t check = 0; check < code->checks; check++) {
        int32_t first = code->starts[check], degree = code->starts[check + 1] - first;
        const int32_t *columns = code->columns + first;
        if (exact)
            sum_product(layered, degree, columns, clip, keep, old, fresh, messages + first, heard);
        else
            min_sum(layered, degree, columns, scale, clip, keep, old, fresh, messages + first,
                    heard);
    }
}

/* A tie counts as a wrong bit. */
INLINE void decide(int32_t bits, const lanes *restrict totals, int32_t (*restrict marks)[LANES],
                   int32_t *restrict counts) {
    EACH_FLOAT(k) counts[k] = 0;
    for (int32_t j = 0; j < bits; j++) EACH_FLOAT(k) {
            marks[j][k] = totals[j][k] <= 0;
            counts[k] += marks[j][k];
        }
}

INLINE void count_unsatisfied(const issim_ldpc *code, const int32_t (*restrict marks)[LANES],
                              int32_t *restrict counts) {
    EACH_FLOAT(k) counts[k] = 0;
    for (int32_t check = 0; check < code->checks; check++) {
        _Alignas(64) int32_t parity[LANES] = {0};
        for (int32_t edge = code->starts[check]; edge < code->starts[check + 1]; edge++)
            EACH_FLOAT(k) parity[k] ^= marks[code->columns[edge]][k];
        EACH_FLOAT(k) counts[k] += parity[k];
    }
}

/* Decodes n frames of +1 plus `noise` (n, sent), and gives the wrong bits of each in `errors`.
   Unless NULL, `stuck` (n, bits) gets those of the iteration with the fewest unsatisfied checks.
   `scratch` is zeroed and aligned: LANES floats for 4 * bits + edges + 4 * the largest degree. */
KERNEL void issim_ldpc_errors(const issim_ldpc *code, size_t n, const double *noise, float *scratch,
                              int32_t *errors, int32_t *stuck) {
    int32_t bits = code->bits;
    lanes *channel = (lanes *)scratch, *totals = channel + bits, *other = totals + bits;
    int32_t(*marks)[LANES] = (int32_t(*)[LANES])(other + bits);
    lanes *messages = other + 2 * bits, *heard = messages + code->starts[code->checks];
    _Alignas(64) uint32_t keep[LANES] = {0};
    _Alignas(64) int32_t wrong[LANES], unsatisfied[LANES];
    int32_t age[LANES] = {0}, fewest[LANES];
    size_t frame[LANES], next = 0, finished = 0;
    double clip = lesser(code->clip, LARGEST);
    for (int k = 0; k < LANES; k++) frame[k] = n;
    while (finished < n) {
        for (int k = 0; k < LANES; k++) {
            if (keep[k] || next == n) continue;
            frame[k] = next++, age[k] = 0, fewest[k] = INT32_MAX;
            const double *own = noise + frame[k] * (size_t)code->sent;
            for (int32_t done = 0; done < code->sent; done += BLOCK) {
                _Alignas(64) float llr[BLOCK];
                int32_t count = (int32_t)smaller(BLOCK, (size_t)(code->sent - done));
                for (int32_t j = 0; j < count; j++)
                    llr[j] = (float)lesser(greater(code->gain * (1 + own[done + j]), -clip), clip);
                for (int32_t j = 0; j < count; j++) channel[code->places[done + j]][k] = llr[j];
            }
        }
        for (int32_t j = 0; j < bits; j++) EACH_FLOAT(k) {
                float own = channel[j][k], so_far = totals[j][k];
                totals[j][k] = keep[k] ? so_far : own;
                other[j][k] = own;
            }
        if (code->layered && code->exact)
            iterate(1, 1, code, keep, totals, totals, messages, heard);
        else if (code->layered)
            iterate(1, 0, code, keep, totals, totals, messages, heard);
        else {
            if (code->exact)
                iterate(0, 1, code, keep, totals, other, messages, heard);
            else
                iterate(0, 0, code, keep, totals, other, messages, heard);
            lanes *fresh = other;
            other = totals, totals = fresh;
        }
        decide(bits, totals, marks, wrong);
        count_unsatisfied(code, (const int32_t(*)[LANES])marks, unsatisfied);
        for (int k = 0; k < LANES; k++) {
            if (frame[k] == n) continue;
            if (stuck && unsatisfied[k] <= fewest[k]) {
                fewest[k] = unsatisfied[k];
                for (int32_t j = 0; j < bits; j++)
                    stuck[frame[k] * (size_t)bits + (size_t)j] = marks[j][k];
            }
            keep[k] = unsatisfied[k] && ++age[k] < code->iterations ? UINT32_MAX : 0;
            if (!keep[k]) errors[frame[k]] = wrong[k], frame[k] = n, finished++;
        }
    }
}
