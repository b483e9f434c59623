/* Doubling, reduction and residuals between the levels of the pyramid. */
#include "kernels.h"

VECTORISED static void double_rows(Plane coarse, Plane fine, size_t first, size_t last)
{
    for (size_t row = first; row < last; row++)
        double_row(coarse, row, fine.samples + row * fine.width);
}

void double_plane(Plane coarse, Plane fine, size_t first, size_t last)
{
    double_rows(coarse, fine, first, last);
}

INLINE const uint8_t *nearest_row(Plane plane, size_t centre, int step)
{
    ptrdiff_t row = (ptrdiff_t)centre + step, last = (ptrdiff_t)plane.height - 1;
    return plane.samples + (size_t)(row < 0 ? 0 : row > last ? last : row) * plane.width;
}

/* `sums` holds one vertically filtered row, with room for three repeated samples at each end. */
VECTORISED static void reduce_row(Plane fine, size_t centre, int32_t *restrict sums, uint8_t *restrict out)
{
    const uint8_t *middle = nearest_row(fine, centre, 0);
    const uint8_t *above = nearest_row(fine, centre, -1), *below = nearest_row(fine, centre, 1);
    const uint8_t *top = nearest_row(fine, centre, -3), *bottom = nearest_row(fine, centre, 3);
    for (size_t x = 0; x < fine.width; x++)
        sums[x + 3] = 64 * middle[x] + 43 * (above[x] + below[x]) - 11 * (top[x] + bottom[x]);
    for (size_t i = 0; i < 3; i++) {
        sums[i] = sums[3];
        sums[fine.width + 3 + i] = sums[fine.width + 2];
    }
    for (size_t x = 0; x < fine.width / 2; x++) {
        const int32_t *s = sums + 2 * x;
        out[x] = clamp_byte((64 * s[3] + 43 * (s[2] + s[4]) - 11 * (s[0] + s[6]) + 8192) >> 14);
    }
}

int reduce_plane(Plane fine, Plane coarse)
{
    int32_t *sums = malloc((fine.width + 6) * sizeof *sums);
    if (!sums)
        return NO_MEMORY;
    for (size_t row = 0; row < coarse.height; row++)
        reduce_row(fine, 2 * row, sums, coarse.samples + row * coarse.width);
    free(sums);
    return DONE;
}

void subtract_plane(Plane fine, Plane predicted, const uint8_t *mapping, uint8_t *residuals, int64_t *counts)
{
    /* Neighbours often have the same difference; separate tallies keep them from waiting on each other. */
    int64_t tallies[4][DIFFERENCES] = {{0}};
    size_t size = fine.height * fine.width;
    for (size_t i = 0; i < size; i++) {
        int difference = fine.samples[i] - predicted.samples[i] + 255;
        residuals[i] = mapping[difference];
        tallies[i % 4][difference]++;
    }
    for (int i = 0; i < DIFFERENCES; i++)
        counts[i] = tallies[0][i] + tallies[1][i] + tallies[2][i] + tallies[3][i];
}
