/* Planes to RGB and back. Sums are unsigned, so that no argument can make them overflow. */
#include "kernels.h"

enum { STRIP = 128 }; /* stored columns that are turned into rows together */

INLINE void locate(const uint8_t *restrict y, const uint8_t *restrict c1, const uint8_t *restrict c2, size_t count,
                   const uint32_t *matrix, int shift, uint32_t (*restrict at)[BATCH])
{
    uint32_t m[12];
    for (size_t i = 0; i < 12; i++)
        m[i] = matrix[i] << SPARE_BITS; /* which then fall off the top of each sum, so that it needs no mask */
    for (size_t x = 0; x < count; x++) {
        at[0][x] = (m[0] * y[x] + m[1] * c1[x] + m[2] * c2[x] + m[3]) >> (SPARE_BITS + shift);
        at[1][x] = (m[4] * y[x] + m[5] * c1[x] + m[6] * c2[x] + m[7]) >> (SPARE_BITS + shift);
        at[2][x] = (m[8] * y[x] + m[9] * c1[x] + m[10] * c2[x] + m[11]) >> (SPARE_BITS + shift);
    }
}

INLINE void store_pixel(Positions at, size_t x, const uint8_t *curves, uint8_t *out, size_t size)
{
    const uint8_t *red = curves, *green = red + CURVE_POINTS, *blue = green + CURVE_POINTS;
    uint8_t pixel[4] = {red[at[0][x]], green[at[1][x]], blue[at[2][x]], 0};
    KEEP_SCALAR();
    memcpy(out, pixel, size);
}

/* One store of four bytes is quicker than three of one. The next pixel covers a byte too many; the last has none. */
INLINE void look_up(Positions at, size_t count, const uint8_t *restrict curves, uint8_t *restrict out)
{
    UNROLLED
    for (size_t x = start_look_up_with_avx2(at, count, curves, out); x + 1 < count; x++)
        store_pixel(at, x, curves, out + 3 * x, 4);
    store_pixel(at, count - 1, curves, out + 3 * (count - 1), 3);
}

INLINE void interpolate(Positions at, size_t count, const float *curves, void *restrict out, size_t sample_size)
{
    float values[3][BATCH];
    for (size_t channel = 0; channel < 3; channel++) {
        float *row = values[channel];
        along_curve(curves + channel * CURVE_POINTS, at[channel], count, row);
        for (size_t x = 0; sample_size == 2 && x < count; x++)
            row[x] = smaller_of(larger_of(row[x], 0.0f), 65535.0f);
    }
    for (size_t x = 0; x < count; x++)
        for (size_t channel = 0; channel < 3; channel++)
            if (sample_size == 2)
                ((uint16_t *)out)[3 * x + channel] = (uint16_t)(values[channel][x] + 0.5f);
            else
                ((float *)out)[3 * x + channel] = values[channel][x];
}

INLINE void reverse(Positions at, size_t count)
{
    for (size_t channel = 0; channel < 3; channel++) {
        uint32_t forwards[BATCH];
        memcpy(forwards, at[channel], count * sizeof *forwards);
        for (size_t x = 0; x < count; x++)
            at[channel][x] = forwards[count - 1 - x];
    }
}

/* A row of chroma at the size of the luma. */
VECTORISED static const uint8_t *chroma_row(Plane chroma, int halved, size_t row, uint8_t *scratch)
{
    if (!halved)
        return chroma.samples + row * chroma.width;
    double_row(chroma, row, scratch);
    return scratch;
}

/* Converts `total` pixels into one row of the output. `row` and `column` are as they would be with nothing reversed. */
VECTORISED static void convert_row(const RenderJob *job, const uint8_t *y, const uint8_t *c1, const uint8_t *c2,
                                   size_t total, size_t row, size_t column)
{
    size_t height = job->turns % 2 ? job->width : job->height, width = job->turns % 2 ? job->height : job->width;
    int upwards = job->turns == 1 || job->turns == 2, backwards = (job->turns >= 2) != job->mirror;
    size_t pixel = 3 * job->sample_size;
    size_t start = (upwards ? height - 1 - row : row) * width + (backwards ? width - column - total : column), done = 0;
    uint8_t *out = job->out + start * pixel;
    if (job->sample_size == 1 && !job->grid.side)
        done = start_row_with_avx2((Row){y, c1, c2, total, backwards}, job->matrix, job->curves, out);
    int shift = job->sample_size == 1 ? 16 : 0;
    Positions at;
    for (; done < total; done += BATCH) {
        size_t count = smaller(total - done, BATCH), x = backwards ? total - done - count : done;
        locate(y + x, c1 + x, c2 + x, count, job->matrix, job->grid.side ? 0 : shift, at);
        if (backwards)
            reverse(at, count);
        if (job->grid.side)
            through_grid(&job->grid, at, count, shift);
        /* Constant sizes let the compiler make one tight loop for each case. */
        if (job->sample_size == 4)
            interpolate(at, count, job->curves, out + done * pixel, 4);
        else if (job->sample_size == 2)
            interpolate(at, count, job->curves, out + done * pixel, 2);
        else
            look_up(at, count, job->curves, out + done * pixel);
    }
}

static int render_landscape(const RenderJob *job)
{
    size_t width = job->y.width, left = job->left;
    int halved = job->c1.width < width;
    uint8_t *scratch = malloc(2 * width);
    if (!scratch)
        return NO_MEMORY;
    for (size_t row = job->top + job->first; row < job->top + job->last; row++)
        convert_row(job, job->y.samples + row * width + left, chroma_row(job->c1, halved, row, scratch) + left,
                    chroma_row(job->c2, halved, row, scratch + width) + left, job->width, row - job->top, 0);
    free(scratch);
    return DONE;
}

/* Turns the planes, which are half the size of the pixels. Doubling is the same either way round. */
static int render_portrait(const RenderJob *job)
{
    size_t top = job->top + job->first, span = job->last - job->first, right = job->left + job->width;
    int halved = job->c1.width < job->y.width;
    /* Doubling needs the chroma sample beyond each far edge, where there is one. */
    size_t chroma_top = top >> halved, skipped = top - (chroma_top << halved);
    size_t chroma_span = smaller(((top + span) >> halved) + 1, job->c1.height) - chroma_top;
    size_t chroma_size = ((STRIP >> halved) + 1) * chroma_span;
    uint8_t *block = malloc(STRIP * span + 2 * chroma_size + 4 * chroma_span);
    if (!block)
        return NO_MEMORY;
    uint8_t *chroma = block + STRIP * span, *scratch = chroma + 2 * chroma_size;
    for (size_t left = job->left >> halved << halved; left < right; left += STRIP) {
        size_t chroma_left = left >> halved, columns = smaller((STRIP >> halved) + 1, job->c1.width - chroma_left);
        Plane y = {block, smaller(right - left, STRIP), span};
        Plane c1 = {chroma, columns, chroma_span}, c2 = {chroma + chroma_size, columns, chroma_span};
        transpose(job->y, top, left, y);
        transpose(job->c1, chroma_top, chroma_left, c1);
        transpose(job->c2, chroma_top, chroma_left, c2);
        for (size_t i = left < job->left; i < y.height; i++)
            convert_row(job, y.samples + i * span, chroma_row(c1, halved, i, scratch) + skipped,
                        chroma_row(c2, halved, i, scratch + 2 * chroma_span) + skipped, span,
                        left + i - job->left, job->first);
    }
    free(block);
    return DONE;
}

int to_rgb(const RenderJob *job)
{
    if (job->first == job->last)
        return DONE;
    return job->turns % 2 ? render_portrait(job) : render_landscape(job);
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

void fit_luma(const uint8_t *rgb, const uint32_t *terms, Plane c1, Plane c2, Plane y)
{
    for (size_t i = 0; i < y.height * y.width; i++, rgb += 3) {
        uint32_t wanted = terms[rgb[0]] + terms[256 + rgb[1]] + terms[512 + rgb[2]];
        uint32_t given = terms[768 + c1.samples[i]] + terms[1024 + c2.samples[i]];
        y.samples[i] = clamp_byte((int32_t)(wanted + given) >> 20);
    }
}
