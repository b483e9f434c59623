/* Separable filters. Only whole rows are weighted, which suits vectors; a filter across a picture transposes it first. */
#include "kernels.h"

enum {
    TILE = 16, /* the side of a square that is transposed in registers */
    RUN = 64,  /* samples that are summed together, so that their sums stay in registers */
    WEIGHT_BITS = 22,
};

/* Interleaves a tile's two halves. Four such shuffles transpose it. */
INLINE void shuffle(const uint8_t *restrict in, uint8_t *restrict out)
{
    for (size_t i = 0; i < TILE * TILE / 2; i++) {
        out[2 * i] = in[i];
        out[2 * i + 1] = in[i + TILE * TILE / 2];
    }
}

/* Fills `out` with the transpose of the part of `plane` that starts at row `top` and column `left`. */
void transpose(Plane plane, size_t top, size_t left, Plane out)
{
    for (size_t y = 0; y < out.width; y += TILE)
        for (size_t x = 0; x < out.height; x += TILE) {
            const uint8_t *from = plane.samples + (top + y) * plane.width + left + x;
            uint8_t *to = out.samples + x * out.width + y, tile[TILE * TILE], spare[TILE * TILE];
            size_t rows = smaller(out.width - y, TILE), columns = smaller(out.height - x, TILE);
            if (rows < TILE || columns < TILE) {
                for (size_t i = 0; i < columns; i++)
                    for (size_t j = 0; j < rows; j++)
                        to[i * out.width + j] = from[j * plane.width + i];
                continue;
            }
            /* The rows lie too far apart for the processor to foresee those of the next tile down. */
            for (size_t j = TILE; x % 64 == 0 && j < 2 * TILE && y + j < out.width; j++)
                PREFETCH(from + j * plane.width);
            for (size_t j = 0; j < TILE; j++)
                memcpy(tile + j * TILE, from + j * plane.width, TILE);
            for (int twice = 0; twice < 2; twice++) {
                shuffle(tile, spare);
                shuffle(spare, tile);
            }
            for (size_t i = 0; i < TILE; i++)
                memcpy(to + i * out.width, tile + i * TILE, TILE);
        }
}

/* Sums are unsigned, so that no argument can make them overflow. */
INLINE void filter_run(const uint8_t *restrict in, size_t stride, const uint32_t *weights, size_t taps, size_t count,
                       uint8_t *restrict out)
{
    uint32_t sums[RUN];
    for (size_t x = 0; x < count; x++)
        sums[x] = 1 << (WEIGHT_BITS - 1);
    KEEP_LOOP
    for (size_t tap = 0; tap < taps; tap++, in += stride)
        for (size_t x = 0; x < count; x++)
            sums[x] += weights[tap] * in[x];
    for (size_t x = 0; x < count; x++)
        out[x] = clamp_byte((int32_t)sums[x] >> WEIGHT_BITS);
}

VECTORISED static void filter_row(const uint8_t *in, size_t width, const uint32_t *weights, size_t taps, uint8_t *out)
{
    size_t x = 0;
    for (; x + RUN <= width; x += RUN)
        filter_run(in + x, width, weights, taps, RUN, out + x);
    filter_run(in + x, width, weights, taps, width - x, out + x);
}

void filter_rows(Plane source, const int64_t *starts, const uint32_t *weights, size_t taps, Plane out)
{
    for (size_t row = 0; row < out.height; row++)
        filter_row(source.samples + (size_t)starts[row] * source.width, source.width, weights + row * taps, taps,
                   out.samples + row * out.width);
}
