/* Goecke's reference rule as fast as a C compiler makes it: float32 antithetic pairs in vector
   lanes, from the engine's generator (Threefry-2x32, 20 rounds) by inversion. */

#include <stdint.h>
#include <string.h>

enum { LANES = 256, PAIRS = LANES / 2, STEPS = 240, MEASURES = 6, TERMS = 13 };

static const float STEP = 1.0f / 12, SAFE_RATE = 0.03f, VOLATILITY = 0.2f, SHARPE_RATIO = 0.25f;

#define INLINE static inline __attribute__((always_inline))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE uint32_t threefry(uint32_t left, uint32_t right) {
    static const int rotations[2][4] = {{13, 15, 26, 6}, {17, 29, 16, 24}};
    static const uint32_t keys[3] = {1, 2, 1 ^ 2 ^ 0x1BD11BDA};
    left += keys[0], right += keys[1];
#pragma GCC unroll 5
    for (int group = 1; group < 6; group++) {
#pragma GCC unroll 4
        for (int round = 0; round < 4; round++) {
            int by = rotations[(group - 1) % 2][round];
            left += right;
            right = left ^ (right << by | right >> (32 - by));
        }
        left += keys[group % 3], right += keys[(group + 1) % 3] + group;
    }
    return left ^ right;
}

/* Not every C library has vector versions of these two. */
INLINE float logarithm(float x) {
    int32_t bits;
    memcpy(&bits, &x, 4);
    int32_t exponent = (bits - 0x3F3504F3) >> 23;
    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, 4);
    float u = (x - 1) / (x + 1), v = u * u;
    return exponent * 0.69314718f + u * (2 + v * (2.0f / 3 + v * (2.0f / 5 + v * (2.0f / 7))));
}

/* For a month's log return, which is below 0.35. */
INLINE float exponential(float x) {
    float tail = 1.0f / 24 + x * (1.0f / 120 + x * (1.0f / 720));
    return 1 + x * (1 + x * (0.5f + x * (1.0f / 6 + x * tail)));
}

/* x / normal as a polynomial in sqrt(2 - ln(1 - x²)) - 3, for uniform x in (-1, 1). */
INLINE float normal(uint32_t bits, const float *terms) {
    float x = (float)((int32_t)(bits >> 8) * 2 - 0xFFFFFF) / 0x1000000;
    float t = __builtin_sqrtf(2 - logarithm((1 - x) * (1 + x))) - 3, square = t * t;
    float even = terms[TERMS - 1], odd = 0;
#pragma GCC unroll 6
    for (int power = TERMS - 2; power > 0; power -= 2)
        odd = odd * square + terms[power], even = even * square + terms[power - 1];
    return x / (even + t * odd);
}

static void run_block(const float *rule, const float *restrict terms, uint32_t block,
                      float measures[restrict MEASURES][LANES]) {
    const float response = rule[0] / VOLATILITY, speed = rule[1], usual = rule[2];
    const float noise = VOLATILITY * __builtin_sqrtf(STEP), bond = exponential(SAFE_RATE * STEP);
    const float drift = (SAFE_RATE + VOLATILITY * (SHARPE_RATIO - VOLATILITY / 2)) * STEP;
    float gap[LANES] = {0}, lowest[LANES] = {0}, total[LANES] = {0}, squares[LANES] = {0};
    float depth[LANES] = {0}, deepest[LANES] = {0}, run[LANES] = {0}, longest[LANES] = {0};
    float shocks[PAIRS], gross[LANES];
    uint32_t bits[PAIRS];
    for (uint32_t step = 0; step < STEPS; step++) {
        for (int k = 0; k < PAIRS; k++) bits[k] = threefry(step, block * PAIRS + k);
        for (int k = 0; k < PAIRS; k++) shocks[k] = noise * normal(bits[k], terms);
        for (int k = 0; k < PAIRS; k++) {
            gross[k] = exponential(drift + shocks[k]);
            gross[k + PAIRS] = exponential(drift - shocks[k]);
        }
        for (int k = 0; k < LANES; k++) {
            float share = MIN(MAX(usual + response * gap[k], 0.0f), 1.0f), risk = share * VOLATILITY;
            float growth = (SAFE_RATE + risk * (SHARPE_RATIO - risk / 2) + speed * gap[k]) * STEP;
            gap[k] += logarithm(bond + share * (gross[k] - bond)) - growth;
            lowest[k] = MIN(lowest[k], gap[k]);
            total[k] += growth;
            squares[k] += growth * growth;
            depth[k] = MAX(depth[k] - growth, 0.0f);
            deepest[k] = MAX(deepest[k], depth[k]);
            run[k] = depth[k] > 0 ? run[k] + 1 : 0;
            longest[k] = MAX(longest[k], run[k]);
        }
    }
    for (int k = 0; k < LANES; k++) {
        float variance = MAX(squares[k] - total[k] * total[k] / STEPS, 0.0f) / (STEPS - 1);
        measures[0][k] = lowest[k] < -rule[3];
        measures[1][k] = total[k] / (STEPS * STEP);
        measures[2][k] = __builtin_sqrtf(variance / STEP);
        measures[3][k] = 1 - __builtin_expf(-deepest[k]);
        measures[4][k] = longest[k];
        measures[5][k] = gap[k] + rule[3];
    }
}

void run_blocks(const float *rule, const float *terms, int first, int count,
                float measures[][MEASURES][LANES]) {
    for (int block = first; block < first + count; block++)
        run_block(rule, terms, block, measures[block]);
}
