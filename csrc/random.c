/* Random numbers: LANES xoshiro256++ generators (Blackman and Vigna) side by side. */
#include "kernels.h"
#include "simd.h"

typedef struct {
    uint64_t a[LANES], b[LANES], c[LANES], d[LANES];
} generator;

/* SplitMix64's scrambler: some numpy bit generators fill only 32 bits of each seed word. */
INLINE uint64_t scramble(uint64_t x) {
    x += 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}

INLINE void start(generator *restrict g, const uint64_t *restrict seed) {
    for (int k = 0; k < LANES; k++) {
        g->a[k] = scramble(seed[k]);
        g->b[k] = scramble(seed[LANES + k]);
        g->c[k] = scramble(seed[2 * LANES + k]);
        g->d[k] = scramble(seed[3 * LANES + k]);
    }
}

INLINE uint64_t rotate(uint64_t x, int by) { return (x << by) | (x >> (64 - by)); }

INLINE void fill_block(generator *restrict g, uint64_t *restrict words) {
    for (int i = 0; i < BLOCK; i += LANES)
        for (int k = 0; k < LANES; k++) {
            uint64_t a = g->a[k], b = g->b[k], c = g->c[k] ^ a, d = g->d[k];
            words[i + k] = rotate(a + d, 23) + a;
            d ^= b;
            g->a[k] = a ^ d;
            g->b[k] = b ^ c;
            g->c[k] = c ^ (b << 17);
            g->d[k] = rotate(d, 45);
        }
}

/* Box-Muller works in single precision, on 31 bits for a radius and 32 for an angle. */
#define RADII 0x80000000u
#define END 0x10000u /* so many radii at each end are too coarse, and are worked out again */

typedef uint32_t __attribute__((may_alias)) half_word;

INLINE int at_an_end(uint32_t radius) { return radius - END >= RADII - 2 * END; }

/* -2 log u, for the u in the middle of the radius' step. */
INLINE float squared_radius(uint32_t radius) {
    float u = (float)(int32_t)radius * 0x1p-31f + 0x1p-32f;
    int32_t exponent = (int32_t)(bits_of(u) - 0x3f3504f3u) >> 23; /* leaves m near 1 */
    float m = float_of(bits_of(u) - ((uint32_t)exponent << 23));
    float s = (1 - m) / (1 + m), t = s * s;
    return s * (4 + t * (4.f / 3 + t * (4.f / 5 + t * (4.f / 7)))) -
           (float)exponent * (float)(2 * LN2);
}

/* The same in double precision, with 52 more bits to place u within the step. */
static double fine_squared_radius(uint32_t radius, uint64_t more) {
    double within = ((double)(more >> 12) + 0.5) * 0x1p-52;
    if (radius < END) return -2 * log((radius + within) * 0x1p-31);
    return -2 * log1p(-(RADII - 1 - radius + within) * 0x1p-31);
}

/* The first BLOCK halves give radii, and the next angles; `out` gets cosines, then sines. Pair i
   takes any further bits from spare + i. The last product is of doubles, so that the values lie on
   no grid that a narrow region could fall between. */
INLINE void box_muller(const half_word *restrict halves, uint64_t spare, double sigma,
                       double *restrict out) {
    _Alignas(64) float radii[BLOCK];
    for (size_t first = 0; first < BLOCK; first += BLOCK / 2) {
        uint32_t furthest = 0;
        for (size_t i = first; i < first + BLOCK / 2; i++) {
            uint32_t radius = halves[i] % RADII;
            radii[i] = squared_radius(radius);
            furthest = radius - END > furthest ? radius - END : furthest;
        }
        if (!at_an_end(furthest + END)) continue;
        for (size_t i = first; i < first + BLOCK / 2; i++)
            if (at_an_end(halves[i] % RADII))
                radii[i] = (float)fine_squared_radius(halves[i] % RADII, scramble(spare + i));
    }
    for (size_t i = 0; i < BLOCK; i++) {
        /* An angle within 45 degrees of the x axis, and two top bits to mirror it round. */
        uint32_t angle = halves[BLOCK + i];
        float a = (float)(int32_t)(angle << 1 | 1) * (float)(PI * 0x1p-33), t = a * a;
        float sine =
            a + a * t * (-1.f / 6 + t * (1.f / 120 + t * (-1.f / 5040 + t * (1.f / 362880))));
        float cosine = 1 + t * (-.5f + t * (1.f / 24 + t * (-1.f / 720 + t * (1.f / 40320))));
        cosine = float_of(bits_of(cosine) ^ (angle & SIGN));
        float x = (int32_t)halves[i] < 0 ? sine : cosine;
        float y = (int32_t)halves[i] < 0 ? cosine : sine;
        double radius = sigma * sqrtf(radii[i]);
        out[i] = radius * x;
        out[BLOCK + i] = radius * y;
    }
}

/* The transform alone, so that tests can reach tails that no run would. Both arrays are
   (blocks, 2, BLOCK). */
KERNEL void issim_box_muller(size_t blocks, const uint32_t *halves, uint64_t spare, double *out) {
    for (size_t done = 0; done < blocks * BLOCK; done += BLOCK)
        box_muller(halves + 2 * done, spare + done, 1, out + 2 * done);
}

KERNEL void issim_normals(const uint64_t *seed, size_t n, double sigma, double *out) {
    generator g;
    _Alignas(64) uint64_t words[BLOCK];
    _Alignas(64) double last[2 * BLOCK];
    start(&g, seed);
    uint64_t spare = scramble(g.a[0] ^ g.b[1]);
    for (size_t done = 0; done < n; done += 2 * BLOCK, spare += BLOCK) {
        int whole = n - done >= 2 * BLOCK;
        fill_block(&g, words);
        box_muller((const half_word *)words, spare, sigma, whole ? out + done : last);
        if (!whole) memcpy(out + done, last, (n - done) * sizeof(double));
    }
}

/* Uniform on [0, 1), in steps of 2^-52. */
KERNEL void issim_uniforms(const uint64_t *seed, size_t n, double *restrict out) {
    generator g;
    _Alignas(64) uint64_t words[BLOCK];
    start(&g, seed);
    for (size_t done = 0; done < n; done += BLOCK) {
        size_t count = smaller(BLOCK, n - done);
        fill_block(&g, words);
        for (size_t i = 0; i < count; i++) out[done + i] = one_to_two(words[i]) - 1;
    }
}

/* Uniform below 2^bits, for bits up to 8: each byte of a word gives one. */
KERNEL void issim_integers(const uint64_t *seed, size_t n, int bits, int32_t *restrict out) {
    generator g;
    _Alignas(64) uint64_t words[BLOCK];
    const unsigned char *bytes = (const unsigned char *)words;
    int32_t mask = (1 << bits) - 1;
    start(&g, seed);
    for (size_t done = 0; done < n; done += sizeof words) {
        size_t count = smaller(sizeof words, n - done);
        fill_block(&g, words);
        for (size_t i = 0; i < count; i++) out[done + i] = bytes[i] & mask;
    }
}
