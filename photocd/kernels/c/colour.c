/* Planes to RGB and back. Sums are unsigned, so that no argument can make them overflow. */
#include "kernels.h"

enum {
    BAND = 64,   /* rows turned together: 64 pixels fill whole cache lines of an upright row */
    CHUNK = 512, /* pixels converted together, to stay in the first-level cache */
    POSITION_MASK = (1 << 30) - 1,
};

typedef uint32_t Positions[3][CHUNK];

/* Where each channel of each pixel falls on its curve: the point in the top 14 of 30 bits. */
VECTORISED static void locate(const uint8_t *restrict y, const uint8_t *restrict c1, const uint8_t *restrict c2,
                              size_t count, const uint32_t *matrix, int shift, uint32_t (*restrict at)[CHUNK])
{
    uint32_t m[12];
    memcpy(m, matrix, sizeof m);
    for (size_t x = 0; x < count; x++) {
        at[0][x] = ((m[0] * y[x] + m[1] * c1[x] + m[2] * c2[x] + m[3]) & POSITION_MASK) >> shift;
        at[1][x] = ((m[4] * y[x] + m[5] * c1[x] + m[6] * c2[x] + m[7]) & POSITION_MASK) >> shift;
        at[2][x] = ((m[8] * y[x] + m[9] * c1[x] + m[10] * c2[x] + m[11]) & POSITION_MASK) >> shift;
    }
}

INLINE void look_up(Positions at, size_t count, const uint8_t *restrict curves, uint8_t *restrict out,
                    size_t channels)
{
    for (size_t x = 0; x < count; x++, out += channels) {
        out[0] = curves[at[0][x]];
        out[1] = curves[at[1][x] + (size_t)CURVE_POINTS];
        out[2] = curves[at[2][x] + (size_t)CURVE_POINTS * 2];
        if (channels == 4)
            out[3] = 255;
    }
}

INLINE void interpolate(Positions at, size_t count, const float *curves, uint8_t *out, size_t sample_size)
{
    for (size_t x = 0; x < count; x++)
        for (int channel = 0; channel < 3; channel++, out += sample_size) {
            const float *point = curves + channel * CURVE_POINTS + (at[channel][x] >> 16);
            float value = point[0] + (point[1] - point[0]) * ((float)(at[channel][x] & 0xFFFF) / 65536.0f);
            if (sample_size == sizeof value) {
                memcpy(out, &value, sizeof value);
            } else {
                value = value > 0.0f ? value : 0.0f;
                uint16_t code = (uint16_t)((value < 65535.0f ? value : 65535.0f) + 0.5f);
                memcpy(out, &code, sizeof code);
            }
        }
}

VECTORISED static const uint8_t *chroma_row(Plane chroma, size_t width, size_t row, uint8_t *scratch)
{
    if (chroma.width == width)
        return chroma.samples + row * width;
    double_row(chroma, row, scratch);
    return scratch;
}

static void convert_row(const RenderJob *job, size_t row, uint8_t *scratch, uint8_t *out)
{
    size_t width = job->y.width;
    const uint8_t *y = job->y.samples + row * width;
    const uint8_t *c1 = chroma_row(job->c1, width, row, scratch);
    const uint8_t *c2 = chroma_row(job->c2, width, row, scratch + width);
    Positions at;
    for (size_t x = 0; x < width; x += CHUNK, out += CHUNK * job->channels * job->sample_size) {
        size_t count = width - x < CHUNK ? width - x : CHUNK;
        locate(y + x, c1 + x, c2 + x, count, job->matrix, job->sample_size == 1 ? 16 : 0, at);
        /* Constant sizes let the compiler make one tight loop for each case. */
        if (job->sample_size == 4)
            interpolate(at, count, job->curves, out, 4);
        else if (job->sample_size == 2)
            interpolate(at, count, job->curves, out, 2);
        else if (job->channels == 4)
            look_up(at, count, job->curves, out, 4);
        else
            look_up(at, count, job->curves, out, 3);
    }
}

/* Copies `count` pixels that lie `step` bytes apart. A three-byte pixel moves as four bytes, of which
 * the next pixel overwrites the last. */
INLINE void gather(uint8_t *out, const uint8_t *in, ptrdiff_t step, size_t count, size_t pixel)
{
    for (size_t i = 1; i < count; i++, out += pixel, in += step)
        memcpy(out, in, pixel == 3 ? 4 : pixel);
    memcpy(out, in, pixel);
}

/* Moves a band of `rows` converted rows, the first of which is `top`, to its upright place. */
INLINE void turn_band(const RenderJob *job, const uint8_t *band, size_t stride, size_t top, size_t rows,
                      size_t pixel)
{
    size_t height = job->y.height, width = job->y.width;
    if (job->turns == 1)
        for (size_t x = 0; x < width; x++)
            gather(job->out + ((width - 1 - x) * height + top) * pixel, band + x * pixel, (ptrdiff_t)stride,
                   rows, pixel);
    else if (job->turns == 3)
        for (size_t x = 0; x < width; x++)
            gather(job->out + (x * height + height - top - rows) * pixel, band + (rows - 1) * stride + x * pixel,
                   -(ptrdiff_t)stride, rows, pixel);
    else
        for (size_t row = 0; row < rows; row++)
            gather(job->out + (height - 1 - top - row) * width * pixel, band + row * stride + (width - 1) * pixel,
                   -(ptrdiff_t)pixel, width, pixel);
}

int to_rgb(const RenderJob *job)
{
    size_t width = job->y.width, pixel = job->channels * job->sample_size;
    size_t stride = width * pixel + 64; /* the extra line keeps a column out of a single cache set */
    uint8_t *scratch = malloc(2 * width + (job->turns ? BAND * stride : 0));
    if (!scratch)
        return NO_MEMORY;
    uint8_t *band = scratch + 2 * width;
    for (size_t top = job->first; top < job->last; top += BAND) {
        size_t rows = job->last - top < BAND ? job->last - top : BAND;
        for (size_t i = 0; i < rows; i++)
            convert_row(job, top + i, scratch, job->turns ? band + i * stride : job->out + (top + i) * width * pixel);
        if (job->turns && pixel == 3)
            turn_band(job, band, stride, top, rows, 3);
        else if (job->turns && pixel == 4)
            turn_band(job, band, stride, top, rows, 4);
        else if (job->turns && pixel == 6)
            turn_band(job, band, stride, top, rows, 6);
        else if (job->turns)
            turn_band(job, band, stride, top, rows, 12);
    }
    free(scratch);
    return DONE;
}

int64_t from_rgb(const uint8_t *rgb, size_t pixels, const uint32_t *terms, uint8_t *planes)
{
    int64_t outside = 0;
    for (size_t i = 0; i < pixels; i++, rgb += 3) {
        const uint32_t *r = terms + 3 * rgb[0], *g = terms + 3 * (256 + rgb[1]), *b = terms + 3 * (512 + rgb[2]);
        int codes[3];
        for (int plane = 0; plane < 3; plane++)
            codes[plane] = (int32_t)(r[plane] + g[plane] + b[plane]) >> 20;
        if ((codes[0] | codes[1] | codes[2]) & ~255) {
            outside++;
            for (int plane = 0; plane < 3; plane++)
                codes[plane] = clamp_byte(codes[plane]);
        }
        for (int plane = 0; plane < 3; plane++)
            planes[plane * pixels + i] = (uint8_t)codes[plane];
    }
    return outside;
}
