/* Huffman rows out. */
#include "kernels.h"

typedef struct {
    uint8_t *next;
    uint64_t pending; /* the low `count` bits are not yet written */
    unsigned count;
} Writer;

/* Takes up to 32 bits. */
INLINE void put(Writer *writer, uint32_t value, unsigned length)
{
    writer->pending = writer->pending << length | value;
    writer->count += length;
    /* The word is stored whether or not it is full, since that branch cannot be predicted. */
    uint32_t word = (uint32_t)(writer->pending >> writer->count % 32);
    uint8_t bytes[4] = {(uint8_t)(word >> 24), (uint8_t)(word >> 16), (uint8_t)(word >> 8), (uint8_t)word};
    memcpy(writer->next, bytes, 4);
    writer->next += writer->count / 32 * 4;
    writer->count %= 32;
}

/* Returns 0 if a residual has no code. */
INLINE int put_row(Writer *writer, const uint32_t *book, const uint8_t *residuals, size_t width)
{
    int complete = 1;
    for (size_t x = 0; x < width; x += 2) {
        uint32_t first = book[residuals[x]], second = x + 1 < width ? book[residuals[x + 1]] : 0;
        complete &= (first != 0) & ((second != 0) | (x + 1 == width));
        put(writer, (first & 0xFFFF) << (second >> 16) | (second & 0xFFFF), (first >> 16) + (second >> 16));
    }
    return complete;
}

int encode_rows(EncodeJob *job)
{
    Plane residuals = job->residuals;
    Writer writer = {job->out + job->position / 8, 0, (unsigned)(job->position % 8)};
    writer.pending = *writer.next >> (8 - writer.count);
    for (size_t row = 0; row < residuals.height; row++) {
        job->starts[row] = (writer.next - job->out) * 8 + writer.count;
        put(&writer, 0xFFFFFE, 24);
        put(&writer, (uint32_t)job->headers[row] & ((1u << job->header_bits) - 1), (unsigned)job->header_bits);
        const uint32_t *book = job->books + row % job->book_count * 256;
        if (!put_row(&writer, book, residuals.samples + row * residuals.width, residuals.width))
            return NO_CODE;
        if (job->byte_aligned)
            put(&writer, 0, -writer.count % 8);
    }
    job->position = (writer.next - job->out) * 8 + writer.count;
    put(&writer, 0, 32 - writer.count);
    return DONE;
}
