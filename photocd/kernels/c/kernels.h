/* The hot loops, free of Python. _plain.py defines what each one does; module.c checks every length
 * before it calls them. */
#ifndef PHOTOCD_KERNELS_H
#define PHOTOCD_KERNELS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Compile a function twice and let the loader choose by processor. */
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
#define restrict __restrict
#define INLINE static __forceinline
#define PREFETCH(address) (void)(address)
#define KEEP_LOOP
#else
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#define KEEP_LOOP _Pragma("GCC unroll 1") /* so that it becomes one vector operation */
#endif

enum { DONE = 0, NO_MEMORY = -1, NO_CODE = -2 };

enum {
    LONGEST_CODE = 16,
    DIFFERENCES = 511,    /* -255 to 255 */
    CURVE_POINTS = 16385, /* 1024 display codes in sixteenths, and the end point */
    CHUNK = 512,          /* pixels converted together, to stay in the first-level cache */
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
typedef uint32_t Positions[3][CHUNK];

typedef struct {
    Plane y, c1, c2;
    const uint32_t *matrix; /* [3][4]: weights of Y, C1 and C2, and an offset */
    Grid grid;
    const void *curves; /* [3][CURVE_POINTS]: bytes for byte output, otherwise floats */
    uint8_t *out;
    size_t sample_size, channels;
    size_t top, left, height, width; /* the part of the planes that the output shows */
    size_t first, last;              /* the rows of that part to do now */
    int turns, mirror;
} RenderJob;

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

INLINE uint8_t clamp_byte(int value) { return (uint8_t)(value < 0 ? 0 : value > 255 ? 255 : value); }

/* Row `row` of the doubled plane. An even row averages a row with itself, which rounds the same way. */
INLINE void double_row(Plane plane, size_t row, uint8_t *restrict out)
{
    size_t last = plane.width - 1, top = row / 2;
    const uint8_t *restrict a = plane.samples + top * plane.width;
    const uint8_t *restrict b = row % 2 && top + 1 < plane.height ? a + plane.width : a;
    for (size_t x = 0; x < last; x++) {
        out[2 * x] = (uint8_t)((a[x] + b[x] + 1) >> 1);
        out[2 * x + 1] = (uint8_t)((uint16_t)(a[x] + a[x + 1] + b[x] + b[x + 1] + 2) >> 2);
    }
    out[2 * last] = out[2 * last + 1] = (uint8_t)((a[last] + b[last] + 1) >> 1);
}

void double_plane(Plane coarse, Plane fine, size_t first, size_t last);
int reduce_plane(Plane fine, Plane coarse);
int subsample_plane(Plane fine, Plane coarse);
void subtract_plane(Plane fine, Plane predicted, const uint8_t *mapping, uint8_t *residuals, int64_t *counts);
size_t find_marks(const uint8_t *data, size_t size, int64_t *positions, int64_t *headers, size_t room);
int decode_rows(const DecodeJob *job);
int encode_rows(EncodeJob *job);
void through_grid(const Grid *grid, Positions at, size_t total, int shift);
int to_rgb(const RenderJob *job);
int64_t from_rgb(const uint8_t *rgb, size_t pixels, const uint32_t *terms, uint8_t *planes);
void check_codes(Plane sectors, uint32_t *codes, size_t first, size_t last);

#endif
