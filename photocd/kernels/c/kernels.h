/* The hot loops, free of Python. _plain.py defines what each one does; module.c checks every length
 * before it calls them. */
#ifndef PHOTOCD_KERNELS_H
#define PHOTOCD_KERNELS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* Compile a function twice and let the loader choose by processor. It must be static, or clang 14 renames it. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute) && !defined(PHOTOCD_PORTABLE)
#if __has_attribute(target_clones)
#define CLONED_FOR(feature) __attribute__((target_clones(feature, "default")))
#endif
#endif
#ifndef CLONED_FOR
#define CLONED_FOR(feature)
#endif
#define VECTORISED CLONED_FOR("avx2")

#ifdef _MSC_VER
#include <intrin.h>
#pragma fp_contract(off) /* as setup.py tells other compilers */
#define restrict __restrict
#define INLINE static __forceinline
#define PREFETCH(address) (void)(address)
#define KEEP_LOOP
#define UNROLLED
#define KEEP_SCALAR()
#else
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#define KEEP_LOOP _Pragma("GCC unroll 1") /* so that it becomes one vector operation */
#define UNROLLED _Pragma("GCC unroll 8")
#define KEEP_SCALAR() __asm__("") /* in a loop of look-ups, which vectors only slow down */
#endif
#ifdef __clang__ /* it would unroll by eight before inlining has shown the count */
#define WHOLLY_UNROLLED _Pragma("clang loop unroll(full)")
#else
#define WHOLLY_UNROLLED UNROLLED
#endif

enum { DONE = 0, NO_MEMORY = -1, NO_CODE = -2 };

enum {
    LONGEST_CODE = 16,
    DIFFERENCES = 511,    /* -255 to 255 */
    CURVE_POINTS = 16385, /* 1024 display codes in sixteenths, and the end point */
    BATCH = 256,          /* pixels converted together, so that their working values stay in the first-level cache */
    SPARE_BITS = 2,       /* above a position on a curve */
    LARGEST_GRID = 256,
    RAW_SECTOR = 2352,
};

typedef struct {
    uint8_t *samples;
    size_t height, width;
} Plane;

typedef struct {
    int32_t length, code, residual;
} Code;

typedef struct {
    const uint8_t *data;
    size_t size;
    const Code *codes;
    size_t code_count;
    const int64_t *starts, *offsets;
    int64_t *ends;
    size_t rows, width;
    uint8_t *plane;
} DecodeJob;

typedef struct {
    Plane residuals;
    const uint32_t *books; /* [book_count][256]: length << 16 | code */
    size_t book_count;
    const int64_t *headers;
    int header_bits, byte_aligned;
    uint8_t *out;
    int64_t position, *starts;
} EncodeJob;

typedef struct {
    const float *shapers; /* [3][CURVE_POINTS] */
    const float *nodes;   /* [side][side][side][4] */
    int32_t side;         /* 0 if there is no grid */
} Grid;

/* Where each channel of each pixel falls on its curve: the point in the top 14 of 30 bits. */
typedef uint32_t Positions[3][BATCH];

typedef struct {
    Plane y, c1, c2;
    const uint32_t *matrix; /* [3][4]: weights of Y, C1 and C2, and an offset */
    Grid grid;
    const void *curves; /* [3][CURVE_POINTS]: bytes for byte output, otherwise floats */
    uint8_t *out;
    size_t sample_size;
    size_t top, left, height, width; /* the part of the planes that the output shows */
    size_t first, last;              /* the rows of that part to do now */
    int turns, mirror;
} RenderJob;

/* Pixels that become one row of the output. */
typedef struct {
    const uint8_t *y, *c1, *c2;
    size_t count;
    int backwards;
} Row;

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

/* `word` must not be 0. */
INLINE unsigned trailing_zeros(uint64_t word)
{
#ifdef _MSC_VER
    unsigned long place;
    _BitScanForward64(&place, word);
    return place;
#else
    return (unsigned)__builtin_ctzll(word);
#endif
}

INLINE uint8_t clamp_byte(int value) { return (uint8_t)(value < 0 ? 0 : value > 255 ? 255 : value); }

INLINE uint8_t mean_up(uint8_t a, uint8_t b) { return (uint8_t)((a + b + 1) >> 1); }

/* Row `row` of the doubled plane. */
INLINE void double_row(Plane plane, size_t row, uint8_t *restrict out)
{
    size_t last = plane.width - 1, top = row / 2;
    const uint8_t *restrict a = plane.samples + top * plane.width;
    const uint8_t *restrict b = row % 2 && top + 1 < plane.height ? a + plane.width : a;
    out[2 * last] = out[2 * last + 1] = mean_up(a[last], b[last]);
    /* With `left` first, clang 14 vectorises neither loop. */
    if (row % 2 == 0) {
        for (size_t x = 0; x < last; x++) {
            uint8_t right = a[x + 1], left = a[x];
            out[2 * x] = left;
            out[2 * x + 1] = mean_up(left, right);
        }
        return;
    }
    for (size_t x = 0; x < last; x++) {
        /* The mean of four without leaving bytes: a mean of means is 1 too high if it rounds up after either has. */
        uint8_t right = mean_up(a[x + 1], b[x + 1]), odd = (a[x + 1] ^ b[x + 1]) | (a[x] ^ b[x]);
        uint8_t left = mean_up(a[x], b[x]), excess = odd & (left ^ right) & 1;
        out[2 * x] = left;
        out[2 * x + 1] = (uint8_t)(mean_up(left, right) - excess);
    }
}

/* With a NaN first, both give the second. */
INLINE float larger_of(float a, float b) { return a > b ? a : b; }
INLINE float smaller_of(float a, float b) { return a < b ? a : b; }

/* The curve's values at up to BATCH positions. */
INLINE void along_curve(const float *restrict curve, const uint32_t *restrict at, size_t count, float *restrict out)
{
    size_t first = 0;
#ifdef __SSE2__ /* one load fetches both ends of a step, straight into a vector */
    UNROLLED
    for (; first + 4 <= count; first += 4) {
        __m128 ends[2];
        for (size_t i = 0; i < 2; i++) {
            const float *low = curve + (at[first + 2 * i] >> 16), *high = curve + (at[first + 2 * i + 1] >> 16);
            ends[i] = _mm_loadh_pi(_mm_castsi128_ps(_mm_loadu_si64(low)), (const __m64 *)high);
        }
        __m128 from = _mm_shuffle_ps(ends[0], ends[1], 0x88), to = _mm_shuffle_ps(ends[0], ends[1], 0xDD);
        __m128i rest = _mm_and_si128(_mm_loadu_si128((const __m128i *)(at + first)), _mm_set1_epi32(0xFFFF));
        __m128 fraction = _mm_mul_ps(_mm_cvtepi32_ps(rest), _mm_set1_ps(1 / 65536.0f));
        _mm_storeu_ps(out + first, _mm_add_ps(from, _mm_mul_ps(_mm_sub_ps(to, from), fraction)));
    }
#endif
    /* Fetching is a loop of its own, so that the sums can be vectorised. */
    float from[BATCH], to[BATCH];
    UNROLLED
    for (size_t x = first; x < count; x++) {
        KEEP_SCALAR();
        const float *point = curve + (at[x] >> 16);
        from[x] = point[0];
        to[x] = point[1];
    }
    for (size_t x = first; x < count; x++)
        out[x] = from[x] + (to[x] - from[x]) * ((float)(int32_t)(at[x] & 0xFFFF) / 65536.0f);
}

void double_plane(Plane coarse, Plane fine, size_t first, size_t last);
int reduce_plane(Plane fine, Plane coarse);
int subsample_plane(Plane fine, Plane coarse);
void subtract_plane(Plane fine, Plane predicted, const uint8_t *mapping, uint8_t *residuals, int64_t *counts);
size_t find_marks(const uint8_t *data, size_t size, int64_t *positions, int64_t *headers, size_t room);
int decode_rows(const DecodeJob *job);
int encode_rows(EncodeJob *job);
void through_grid(const Grid *grid, Positions at, size_t count, int shift);
/* Both return how many of the output's first pixels they have done: none on another processor. */
size_t start_look_up_with_avx2(Positions at, size_t count, const uint8_t *curves, uint8_t *out);
size_t start_row_with_avx2(Row row, const uint32_t *matrix, const uint8_t *curves, uint8_t *out);
int to_rgb(const RenderJob *job);
int64_t from_rgb(const uint8_t *rgb, size_t pixels, const uint32_t *terms, uint8_t *planes);
void fit_luma(const uint8_t *rgb, const uint32_t *terms, Plane c1, Plane c2, Plane y);
void transpose(Plane plane, size_t top, size_t left, Plane out);
void filter_rows(Plane source, const int64_t *starts, const uint32_t *weights, size_t taps, Plane out);
void check_codes(Plane sectors, uint32_t *codes, size_t first, size_t last);

#endif
