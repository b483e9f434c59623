/* A 3D table between two sets of curves. Each pass is a loop of its own, so that the compiler can vectorise it. */
#include <math.h>

#include "kernels.h"

#define LAST_POSITION 1073741760.0f /* the largest float below 2**30 */

/* The tetrahedron runs from a cell's first corner to its last, taking the axes from the largest fraction down. */
INLINE void find_corners(float (*restrict place)[BATCH], size_t count, int32_t side, int32_t (*restrict corners)[BATCH],
                         float (*restrict weights)[BATCH])
{
    const int32_t step_r = 4, step_g = 4 * side, step_b = 4 * side * side;
    const float last_cell = (float)(side - 2);
    for (size_t x = 0; x < count; x++) {
        int32_t cell_r = (int32_t)smaller_of(larger_of(place[0][x], 0.0f), last_cell);
        int32_t cell_g = (int32_t)smaller_of(larger_of(place[1][x], 0.0f), last_cell);
        int32_t cell_b = (int32_t)smaller_of(larger_of(place[2][x], 0.0f), last_cell);
        float r = place[0][x] - (float)cell_r, g = place[1][x] - (float)cell_g, b = place[2][x] - (float)cell_b;
        float high = larger_of(larger_of(r, g), b), low = smaller_of(smaller_of(r, g), b);
        float middle = larger_of(smaller_of(r, g), smaller_of(larger_of(r, g), b));
        int32_t origin = cell_r * step_r + cell_g * step_g + cell_b * step_b;
        int32_t first = g == high ? step_g : step_b, last = g == low ? step_g : step_r;
        corners[0][x] = origin;
        corners[1][x] = origin + (r == high ? step_r : first);
        corners[2][x] = origin + step_r + step_g + step_b - (b == low ? step_b : last);
        weights[0][x] = 1.0f - high;
        weights[1][x] = high - middle;
        weights[2][x] = middle - low;
        weights[3][x] = low;
    }
}

INLINE void blend(const Grid *grid, int32_t (*restrict corners)[BATCH], float (*restrict weights)[BATCH], size_t count,
                  float (*restrict values)[BATCH])
{
    const float *restrict nodes = grid->nodes, *restrict far = nodes + 4 * (1 + grid->side * (1 + grid->side));
    size_t x = 0;
#ifdef __SSE2__ /* a node is one vector, and four pixels are then turned into channels */
    for (; x + 4 <= count; x += 4) {
        __m128 sums[4];
        UNROLLED
        for (size_t i = 0, at = x; i < 4; i++, at++) {
            __m128 sum = _mm_loadu_ps(nodes + corners[0][at]) * weights[0][at];
            sum += _mm_loadu_ps(nodes + corners[1][at]) * weights[1][at];
            sum += _mm_loadu_ps(nodes + corners[2][at]) * weights[2][at];
            sums[i] = sum + _mm_loadu_ps(far + corners[0][at]) * weights[3][at];
        }
        _MM_TRANSPOSE4_PS(sums[0], sums[1], sums[2], sums[3]);
        for (size_t channel = 0; channel < 3; channel++)
            _mm_storeu_ps(values[channel] + x, sums[channel]);
    }
#endif
    for (; x < count; x++) {
        const float *a = nodes + corners[0][x], *b = nodes + corners[1][x], *c = nodes + corners[2][x];
        const float *d = far + corners[0][x];
        float sum[4];
        KEEP_LOOP
        for (size_t i = 0; i < 4; i++)
            sum[i] = a[i] * weights[0][x] + b[i] * weights[1][x] + c[i] * weights[2][x] + d[i] * weights[3][x];
        for (size_t channel = 0; channel < 3; channel++)
            values[channel][x] = sum[channel];
    }
}

INLINE uint32_t position_of(float value)
{
    return (uint32_t)(int32_t)smaller_of(sqrtf(larger_of(value, 0.0f)) * 1073741824.0f, LAST_POSITION);
}

VECTORISED static void locate_in_grid(const Grid *grid, Positions at, size_t count, int shift)
{
    float place[3][BATCH], weights[4][BATCH], values[3][BATCH];
    int32_t corners[3][BATCH];
    for (size_t channel = 0; channel < 3; channel++)
        along_curve(grid->shapers + channel * CURVE_POINTS, at[channel], count, place[channel]);
    find_corners(place, count, grid->side, corners, weights);
    blend(grid, corners, weights, count, values);
    for (size_t channel = 0; channel < 3; channel++)
        for (size_t x = 0; x < count; x++)
            at[channel][x] = position_of(values[channel][x]) >> shift;
}

void through_grid(const Grid *grid, Positions at, size_t count, int shift) { locate_in_grid(grid, at, count, shift); }
