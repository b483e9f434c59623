/* Huffman rows in: several residuals a look-up, and several rows at a time. */
#include "kernels.h"

enum {
    PEEK = 12,       /* bits that index the table of runs */
    LONGEST_RUN = 6, /* residuals that one look-up can yield */
    LOOKUPS = 4,     /* look-ups that the 57 bits of one load can feed */
    LANES = 4,       /* rows decoded together */
    SLACK = 8,       /* a run is copied whole, so rows need spare bytes at their end */
};

/* The codes that lie wholly within PEEK bits. It is empty where the first is longer, or unassigned. */
typedef struct {
    int8_t residuals[LONGEST_RUN];
    uint8_t count, bits;
} Run;

typedef struct {
    int8_t residual;
    uint8_t bits; /* 0: no such code */
} Single;

typedef struct {
    Run runs[1 << PEEK];
    Single singles[1 << LONGEST_CODE];
} Tables;

typedef struct {
    uint64_t position;
    int8_t *next, *end;
} Cursor;

static void build_tables(Tables *tables, const Code *codes, size_t count)
{
    memset(tables, 0, sizeof *tables);
    for (size_t i = 0; i < count; i++) {
        int spare = LONGEST_CODE - codes[i].length;
        Single single = {(int8_t)codes[i].residual, (uint8_t)codes[i].length};
        Single *first = tables->singles + (codes[i].code << spare);
        *first = single;
        for (size_t filled = 1; filled < (size_t)1 << spare; filled *= 2)
            memcpy(first + filled, first, filled * sizeof *first);
    }
    for (unsigned peek = 0; peek < 1 << PEEK; peek++) {
        Run *run = &tables->runs[peek];
        unsigned found = 0, bits = 0;
        while (found < LONGEST_RUN) {
            Single single = tables->singles[(uint16_t)(peek << (LONGEST_CODE - PEEK + bits))];
            if (!single.bits || bits + single.bits > PEEK)
                break;
            run->residuals[found++] = single.residual;
            bits += single.bits;
        }
        run->count = (uint8_t)found;
        run->bits = (uint8_t)bits;
    }
}

/* At least 57 bits from `position`, left-aligned. Eight bytes must be there. */
INLINE uint64_t load_bits(const uint8_t *data, uint64_t position)
{
    const uint8_t *p = data + position / 8;
    uint64_t word = (uint64_t)p[0] << 56 | (uint64_t)p[1] << 48 | (uint64_t)p[2] << 40 | (uint64_t)p[3] << 32 |
                    (uint64_t)p[4] << 24 | (uint64_t)p[5] << 16 | (uint64_t)p[6] << 8 | p[7];
    return word << position % 8;
}

/* Decodes one code, with every bound checked. Returns 0 if there is none. */
INLINE int take_single(const Tables *tables, const uint8_t *data, size_t size, Cursor *cursor)
{
    uint32_t window = 0;
    for (uint64_t at = cursor->position / 8; at < cursor->position / 8 + 3; at++)
        window = window << 8 | (at < size ? data[at] : 0);
    Single single = tables->singles[(uint16_t)(window >> (8 - cursor->position % 8))];
    if (!single.bits || cursor->position + single.bits > 8 * (uint64_t)size)
        return 0;
    *cursor->next++ = single.residual;
    cursor->position += single.bits;
    return 1;
}

INLINE int has_room(const Cursor *cursor, size_t size)
{
    return cursor->end - cursor->next > LOOKUPS * LONGEST_RUN && cursor->position / 8 + 8 <= size;
}

/* Needs has_room. An empty run moves nothing, so only the last look-up has to be tested for one. */
INLINE int take_runs(const Tables *tables, const uint8_t *data, size_t size, Cursor *cursor)
{
    uint64_t bits = load_bits(data, cursor->position);
    unsigned used = 0;
    for (int i = 0; i < LOOKUPS; i++) {
        const Run *run = &tables->runs[bits >> (64 - PEEK)];
        unsigned count = run->count;
        used = run->bits;
        memcpy(cursor->next, run, sizeof *run);
        cursor->next += count;
        cursor->position += used;
        bits <<= used;
    }
    return used || take_single(tables, data, size, cursor);
}

/* Returns the bit after the row, or -1. */
INLINE int64_t finish_row(const Tables *tables, const uint8_t *data, size_t size, Cursor cursor)
{
    while (has_room(&cursor, size))
        if (!take_runs(tables, data, size, &cursor))
            return -1;
    while (cursor.next < cursor.end)
        if (!take_single(tables, data, size, &cursor))
            return -1;
    return (int64_t)cursor.position;
}

INLINE int take_runs_of_all(const Tables *tables, const uint8_t *data, size_t size, Cursor *cursors)
{
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++)
        if (!has_room(&cursors[lane], size) || !take_runs(tables, data, size, &cursors[lane]))
            return 0;
    return 1;
}

/* Each look-up waits for the one before it, so other rows run in a row's idle time. */
CLONED_FOR("bmi2")
static void decode_lanes(const Tables *tables, const uint8_t *data, size_t size, const Cursor *starts, int64_t *ends)
{
    Cursor cursors[LANES];
    memcpy(cursors, starts, sizeof cursors);
    while (take_runs_of_all(tables, data, size, cursors))
        ;
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++)
        ends[lane] = finish_row(tables, data, size, cursors[lane]);
}

/* Clamps without leaving bytes, so that twice as many fit a vector. */
VECTORISED static void add_row(uint8_t *restrict row, const int8_t *restrict residuals, size_t width)
{
    for (size_t x = 0; x < width; x++) {
        uint8_t up = (uint8_t)(residuals[x] > 0 ? residuals[x] : 0), down = (uint8_t)(up - residuals[x]);
        uint8_t above = 255 - row[x], below = row[x];
        row[x] = (uint8_t)(row[x] + (up < above ? up : above) - (down < below ? down : below));
    }
}

int decode_rows(const DecodeJob *job)
{
    size_t stride = job->width + SLACK;
    Tables *tables = malloc(sizeof *tables + LANES * stride);
    if (!tables)
        return NO_MEMORY;
    int8_t *residuals = (int8_t *)(tables + 1);
    build_tables(tables, job->codes, job->code_count);
    for (size_t row = 0; row < job->rows; row += LANES) {
        size_t count = smaller(job->rows - row, LANES);
        Cursor starts[LANES];
        int64_t ends[LANES];
        /* Lanes to spare at the end repeat a row, and are then ignored. */
        for (size_t lane = 0; lane < LANES; lane++) {
            int8_t *first = residuals + lane * stride;
            starts[lane] = (Cursor){(uint64_t)job->starts[row + lane % count], first, first + job->width};
        }
        decode_lanes(tables, job->data, job->size, starts, ends);
        for (size_t lane = 0; lane < count; lane++) {
            job->ends[row + lane] = ends[lane];
            if (ends[lane] >= 0)
                add_row(job->plane + job->offsets[row + lane], residuals + lane * stride, job->width);
        }
    }
    free(tables);
    return DONE;
}
