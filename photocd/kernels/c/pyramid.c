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

/* Lifted by 44 codes, the sum is never negative and fits 16 bits, so twice as many fit a vector. */
INLINE uint8_t filtered(int far_before, int before, int middle, int after, int far_after)
{
    uint16_t sum = (uint16_t)(44 * 128 + 64 + 64 * middle + 43 * (before + after) - 11 * (far_before + far_after));
    int16_t code = (int16_t)((sum >> 7) - 44);
    code = code < 0 ? 0 : code;
    return (uint8_t)(code > 255 ? 255 : code);
}

/* `parts` has room for the even samples, and for the odd ones with three repeated edge samples. */
VECTORISED static void halve_row(const uint8_t *restrict row, size_t half, uint8_t *restrict parts, uint8_t *restrict out)
{
    uint8_t *even = parts, *odd = parts + half;
    for (size_t x = 0; x < half; x++) {
        even[x] = row[2 * x];
        odd[x + 2] = row[2 * x + 1];
    }
    odd[0] = odd[1] = row[0];
    odd[half + 2] = row[2 * half - 1];
    for (size_t x = 0; x < half; x++)
        out[x] = filtered(odd[x], odd[x + 1], even[x], odd[x + 2], odd[x + 3]);
}

VECTORISED static void halve_columns(uint8_t *const rows[7], size_t width, uint8_t *restrict out)
{
    const uint8_t *top = rows[0], *above = rows[2], *middle = rows[3], *below = rows[4], *bottom = rows[6];
    for (size_t x = 0; x < width; x++)
        out[x] = filtered(top[x], above[x], middle[x], below[x], bottom[x]);
}

int reduce_plane(Plane fine, Plane coarse)
{
    /* The last eight halved rows, in a ring, and then the room that halve_row needs. */
    size_t width = coarse.width, next = 0;
    uint8_t *ring = malloc(10 * width + 3);
    if (!ring)
        return NO_MEMORY;
    for (size_t row = 0; row < coarse.height; row++) {
        for (; next < smaller(2 * row + 4, fine.height); next++)
            halve_row(fine.samples + next * fine.width, width, ring + 8 * width, ring + next % 8 * width);
        uint8_t *rows[7], *out = coarse.samples + row * width;
        for (size_t i = 0; i < 7; i++)
            rows[i] = ring + (2 * row + 5 + i) % 8 * width;
        if (row < 2 || row + 2 >= coarse.height)
            memcpy(out, rows[3], width);
        else
            halve_columns(rows, width, out);
    }
    free(ring);
    return DONE;
}

INLINE const uint8_t *nearest_row(Plane plane, size_t centre, int step)
{
    ptrdiff_t row = (ptrdiff_t)centre + step, last = (ptrdiff_t)plane.height - 1;
    return plane.samples + (size_t)(row < 0 ? 0 : row > last ? last : row) * plane.width;
}

/* `sums` holds one vertically filtered row, with room for three repeated samples at each end. */
VECTORISED static void subsample_row(Plane fine, size_t centre, int32_t *restrict sums, uint8_t *restrict out)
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

int subsample_plane(Plane fine, Plane coarse)
{
    int32_t *sums = malloc((fine.width + 6) * sizeof *sums);
    if (!sums)
        return NO_MEMORY;
    for (size_t row = 0; row < coarse.height; row++)
        subsample_row(fine, 2 * row, sums, coarse.samples + row * coarse.width);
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
