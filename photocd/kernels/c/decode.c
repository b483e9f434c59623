/* Huffman rows in: several residuals a look-up, and several rows at a time. */
#include "kernels.h"

enum {
    PEEK = 12,       /* bits that index the table of runs */
    LONGEST_RUN = 8, /* residuals that one look-up can yield */
    LOOKUPS = 4,     /* look-ups that the 56 bits of one load can feed */
    LANES = 5,       /* rows decoded together */
};

/* For each PEEK bits, the run of codes that lie wholly within them: empty if the first is longer, or unassigned.
 * The next look-up waits only for `bits`, which on its own is small enough to stay in the first-level cache. */
typedef struct {
    uint8_t bits[1 << PEEK], counts[1 << PEEK];
    int8_t residuals[1 << PEEK][LONGEST_RUN];
} Runs;

typedef struct {
    int8_t residual;
    uint8_t bits; /* 0: no such code */
} Single;

typedef struct {
    Runs runs;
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
        unsigned found = 0, bits = 0;
        while (found < LONGEST_RUN) {
            Single single = tables->singles[(uint16_t)(peek << (LONGEST_CODE - PEEK + bits))];
            if (!single.bits || bits + single.bits > PEEK)
                break;
            tables->runs.residuals[peek][found++] = single.residual;
            bits += single.bits;
        }
        tables->runs.counts[peek] = (uint8_t)found;
        tables->runs.bits[peek] = (uint8_t)bits;
    }
}

/* At least 56 bits from `position`, left-aligned, and then a 1 whose place shows how far they have been shifted.
 * Eight bytes must be there. */
INLINE uint64_t load_bits(const uint8_t *data, uint64_t position)
{
    const uint8_t *p = data + position / 8;
    uint64_t word = (uint64_t)p[0] << 56 | (uint64_t)p[1] << 48 | (uint64_t)p[2] << 40 | (uint64_t)p[3] << 32 |
                    (uint64_t)p[4] << 24 | (uint64_t)p[5] << 16 | (uint64_t)p[6] << 8 | p[7];
    return (word | 1) << position % 8;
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

/* How many times `lookups` runs can be taken within both the row and the data, whatever the codes. */
INLINE size_t safe_rounds(Cursor cursor, size_t size, size_t lookups)
{
    size_t residuals = (size_t)(cursor.end - cursor.next), bytes = size - (size_t)(cursor.position / 8);
    return smaller(residuals / (lookups * LONGEST_RUN), bytes / 8);
}

/* One round: `lookups` runs from each of `lanes` rows. They take turns, since a look-up waits for the last in its row.
 * Returns 0 if one has met a code that is in no run. An empty run moves nothing, so the last look-up shows that. */
INLINE int take_runs(const Runs *runs, const uint8_t *data, Cursor *cursors, size_t lanes, size_t lookups)
{
    uint64_t bits[LANES];
    unsigned below_counts = 0;
    WHOLLY_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++)
        bits[lane] = load_bits(data, cursors[lane].position);
    WHOLLY_UNROLLED
    for (size_t left = lookups; left > 0; left--) {
        WHOLLY_UNROLLED
        for (size_t lane = 0; lane < lanes; lane++) {
            size_t peek = (size_t)(bits[lane] >> (64 - PEEK));
            unsigned count = runs->counts[peek], used = runs->bits[peek];
            memcpy(cursors[lane].next, runs->residuals[peek], LONGEST_RUN);
            cursors[lane].next += count;
            bits[lane] <<= used;
            below_counts |= left == 1 ? count - 1 : 0; /* which wraps round for an empty run */
        }
    }
    WHOLLY_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++)
        cursors[lane].position = cursors[lane].position / 8 * 8 + trailing_zeros(bits[lane]);
    return below_counts < LONGEST_RUN;
}

/* Returns the bit after the row, or -1. */
INLINE int64_t finish_row(const Tables *tables, const uint8_t *data, size_t size, Cursor cursor)
{
    while (safe_rounds(cursor, size, LOOKUPS) && take_runs(&tables->runs, data, &cursor, 1, LOOKUPS))
        ;
    while (cursor.next < cursor.end) {
        int has_run = safe_rounds(cursor, size, 1) && take_runs(&tables->runs, data, &cursor, 1, 1);
        if (!has_run && !take_single(tables, data, size, &cursor))
            return -1;
    }
    return (int64_t)cursor.position;
}

/* Moves all the lanes on together. Returns 0 once one is near its end, or has met an unassigned code. */
INLINE int advance_lanes(const Tables *tables, const uint8_t *data, size_t size, Cursor *lanes)
{
    Cursor cursors[LANES]; /* a copy that can live in registers */
    size_t rounds = SIZE_MAX;
    WHOLLY_UNROLLED
    for (size_t lane = 0; lane < LANES; lane++)
        rounds = smaller(rounds, safe_rounds(cursors[lane] = lanes[lane], size, LOOKUPS));
    if (!rounds)
        return 0;
    while (take_runs(&tables->runs, data, cursors, LANES, LOOKUPS) && --rounds)
        ;
    WHOLLY_UNROLLED
    for (size_t lane = 0; lane < LANES; lane++)
        lanes[lane] = cursors[lane];
    for (size_t lane = 0; rounds && lane < LANES; lane++)
        if (lanes[lane].next == lanes[lane].end || !take_single(tables, data, size, &lanes[lane]))
            return 0;
    return 1;
}

CLONED_FOR("bmi2")
static void decode_lanes(const Tables *tables, const uint8_t *data, size_t size, Cursor *lanes, int64_t *ends)
{
    while (advance_lanes(tables, data, size, lanes))
        ;
    for (size_t lane = 0; lane < LANES; lane++)
        ends[lane] = finish_row(tables, data, size, lanes[lane]);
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
    Tables *tables = malloc(sizeof *tables + LANES * job->width);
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
            int8_t *first = residuals + lane * job->width;
            starts[lane] = (Cursor){(uint64_t)job->starts[row + lane % count], first, first + job->width};
        }
        decode_lanes(tables, job->data, job->size, starts, ends);
        for (size_t lane = 0; lane < count; lane++) {
            job->ends[row + lane] = ends[lane];
            if (ends[lane] >= 0)
                add_row(job->plane + job->offsets[row + lane], residuals + lane * job->width, job->width);
        }
    }
    free(tables);
    return DONE;
}
