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

/* The first half of `words` gives radii and the second angles; `out` gets cosines, then sines. */
INLINE void box_muller(size_t pairs, const uint64_t *restrict words, double sigma,
                       double *restrict out) {
    for (size_t i = 0; i < pairs; i++) {
        /* All 64 bits go into the uniform, so the radius reaches 9.49 sigma. */
        double high = as_double((words[i] >> 12) | 0x3ff0000000000000u) - 1;
        double low = as_double((words[i] & 0xfff) | 0x3f30000000000000u) - (0x1p-12 - 0x1p-65);
        out[i] = -2 * vector_log(high + low);
    }
    for (size_t i = 0; i < pairs; i++) {
        /* An angle within 45 degrees of the x axis; the top two bits mirror it round the circle. */
        uint64_t word = words[pairs + i];
        double radius = sigma * sqrt(out[i]);
        double x = (one_to_two(word) - 1.5) * (PI / 2), t = x * x;
        double sine =
            x *
            (1 + t * (-1.0 / 6 +
                      t * (1.0 / 120 +
                           t * (-1.0 / 5040 + t * (1.0 / 362880 + t * (-1.0 / 39916800 +
                                                                       t * (1.0 / 6227020800)))))));
        double cosine =
            1 + t * (-1.0 / 2 +
                     t * (1.0 / 24 +
                          t * (-1.0 / 720 +
                               t * (1.0 / 40320 + t * (-1.0 / 3628800 + t * (1.0 / 479001600))))));
        cosine = as_double(as_bits(cosine) ^ ((word << 1) & 0x8000000000000000u));
        int swap = (int64_t)word < 0;
        out[i] = radius * (swap ? sine : cosine);
        out[pairs + i] = radius * (swap ? cosine : sine);
    }
}

/* The transform alone, so that tests can reach tails that no run would. */
KERNEL void issim_box_muller(size_t pairs, const uint64_t *words, double *out) {
    box_muller(pairs, words, 1, out);
}

KERNEL void issim_normals(const uint64_t *seed, size_t n, double sigma, double *out) {
    generator g;
    _Alignas(64) uint64_t words[BLOCK];
    _Alignas(64) double last[BLOCK];
    start(&g, seed);
    for (size_t done = 0; done < n; done += BLOCK) {
        int whole = n - done >= BLOCK;
        fill_block(&g, words);
        box_muller(BLOCK / 2, words, sigma, whole ? out + done : last);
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
