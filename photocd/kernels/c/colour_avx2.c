/* Conversion to bytes with AVX2: all of it, or after a 3D table its last step. It gives the bytes of colour.c.
 * Sums and look-ups use different parts of a core, and compilers do not interleave them as this does. */
#include "kernels.h"

#if defined(__x86_64__) && defined(__linux__) && defined(__GNUC__)
#include <immintrin.h>
#define AVX2 __attribute__((target("avx2")))

enum {
    GROUP = 8, /* pixels in a vector */
    AHEAD = 4, /* groups between a sum and its look-up, so that the one never waits for the other */
    RING = 8,
};

/* The points of two pixels on one curve. */
typedef volatile uint64_t __attribute__((may_alias, aligned(4))) Pair;

/* `order` spreads the eight bytes over the lanes, forwards or backwards. */
AVX2 INLINE __m256i widened(const uint8_t *samples, __m256i order)
{
    int64_t bytes;
    memcpy(&bytes, samples, sizeof bytes);
    return _mm256_shuffle_epi8(_mm256_set1_epi64x(bytes), order);
}

AVX2 INLINE void locate_group(const Row *row, size_t x, __m256i order, const __m256i *weights, __m256i *points)
{
    __m256i y = widened(row->y + x, order), c1 = widened(row->c1 + x, order), c2 = widened(row->c2 + x, order);
    y = _mm256_mullo_epi32(y, weights[0]);
    for (size_t channel = 0; channel < 3; channel++, weights += 4) {
        __m256i luma = _mm256_add_epi32(y, weights[3]);
        __m256i chroma = _mm256_add_epi32(_mm256_mullo_epi32(c1, weights[1]), _mm256_mullo_epi32(c2, weights[2]));
        points[channel] = _mm256_srli_epi32(_mm256_add_epi32(luma, chroma), SPARE_BITS + 16);
    }
}

/* One channel of two pixels. The points are fetched from memory, which is quicker than out of a vector. */
#define LOOK_UP_PAIR(number, channel)                                                                                  \
    pair = pairs[channel * stride + 2 * half + number];                                                                \
    bytes = _mm_insert_epi8(bytes, (curves + channel * CURVE_POINTS)[(uint32_t)pair], 6 * number + channel);           \
    bytes = _mm_insert_epi8(bytes, (curves + channel * CURVE_POINTS)[pair >> 32], 6 * number + channel + 3)

/* A channel's pairs lie `stride` after the last one's. Writes four bytes too many. */
AVX2 INLINE void look_up_group(Pair *pairs, size_t stride, const uint8_t *curves, uint8_t *out)
{
    for (size_t half = 0; half < 2; half++) {
        __m128i bytes = _mm_setzero_si128();
        uint64_t pair;
        LOOK_UP_PAIR(0, 0);
        LOOK_UP_PAIR(0, 1);
        LOOK_UP_PAIR(0, 2);
        LOOK_UP_PAIR(1, 0);
        LOOK_UP_PAIR(1, 1);
        LOOK_UP_PAIR(1, 2);
        _mm_storeu_si128((__m128i *)(out + 12 * half), bytes);
    }
}

AVX2 static void convert_groups(Row row, size_t groups, const uint32_t *matrix, const uint8_t *curves, uint8_t *out)
{
    __m256i weights[12], order = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    order = _mm256_xor_si256(order, _mm256_set1_epi32(row.backwards ? ~0xFF | 7 : ~0xFF));
    for (size_t i = 0; i < 12; i++)
        weights[i] = _mm256_set1_epi32((int32_t)(matrix[i] << SPARE_BITS));
    __m256i ring[RING][3];
    ptrdiff_t x = row.backwards ? (ptrdiff_t)row.count - GROUP : 0, step = row.backwards ? -GROUP : GROUP;
    for (size_t group = 0; group < AHEAD; group++, x += step)
        locate_group(&row, (size_t)x, order, weights, ring[group]);
    for (size_t first = 0; first < groups; first += RING) {
        UNROLLED
        for (size_t i = 0; i < RING; i++, x += step) {
            if (first + i + AHEAD < groups)
                locate_group(&row, (size_t)x, order, weights, ring[(i + AHEAD) % RING]);
            if (first + i < groups)
                look_up_group((Pair *)ring[i], GROUP / 2, curves, out + 3 * GROUP * (first + i));
        }
    }
}

AVX2 static void look_up_groups(Positions at, size_t groups, const uint8_t *curves, uint8_t *out)
{
    for (size_t group = 0; group < groups; group++)
        look_up_group((Pair *)(at[0] + GROUP * group), BATCH / 2, curves, out + 3 * GROUP * group);
}

size_t start_look_up_with_avx2(Positions at, size_t count, const uint8_t *curves, uint8_t *out)
{
    if (count < 2 || !__builtin_cpu_supports("avx2"))
        return 0;
    look_up_groups(at, (count - 2) / GROUP, curves, out);
    return (count - 2) / GROUP * GROUP;
}

size_t start_row_with_avx2(Row row, const uint32_t *matrix, const uint8_t *curves, uint8_t *out)
{
    int has_one_luma_weight = matrix[0] == matrix[4] && matrix[0] == matrix[8]; /* as any tone with neutral greys has */
    if (row.count < 2 + GROUP * AHEAD || !has_one_luma_weight || !__builtin_cpu_supports("avx2"))
        return 0;
    size_t groups = (row.count - 2) / GROUP; /* two pixels are left to cover the bytes too many */
    convert_groups(row, groups, matrix, curves, out);
    return groups * GROUP;
}
#else
size_t start_look_up_with_avx2(Positions at, size_t count, const uint8_t *curves, uint8_t *out) { return 0; }

size_t start_row_with_avx2(Row row, const uint32_t *matrix, const uint8_t *curves, uint8_t *out)
{
    return 0;
}
#endif
