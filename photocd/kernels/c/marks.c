/* Finding sync marks. Wherever 23 ones start, they cover two whole bytes, and end in the next. */
#include "kernels.h"

enum { BLOCK = 32, SYNC_MARK = 0xFFFFFE, PREFIX_BITS = 40 };

/* The first block from `at` that has two bytes of ones in a row, or else the last, partial one. */
VECTORISED static size_t skip_blocks(const uint8_t *data, size_t size, size_t at)
{
    for (; at + BLOCK < size; at += BLOCK) {
        uint8_t found = 0;
        for (size_t i = 0; i < BLOCK; i++)
            found |= (data[at + i] & data[at + i + 1]) == 255;
        if (found)
            break;
    }
    return at;
}

size_t find_marks(const uint8_t *data, size_t size, int64_t *positions, int64_t *headers, size_t room)
{
    size_t count = 0;
    for (size_t block = 0; (block = skip_blocks(data, size, block)) < size; block += BLOCK)
        for (size_t at = block; at < block + BLOCK && at + 2 < size; at++) {
            if ((data[at] & data[at + 1]) != 255 || data[at + 2] == 255)
                continue;
            int lead = 0;
            while (data[at + 2] << lead & 0x80)
                lead++;
            uint64_t window = at ? data[at - 1] : 0;
            for (size_t i = at; i < at + 5; i++)
                window = window << 8 | (i < size ? data[i] : 0);
            uint64_t prefix = window >> (7 - lead);
            int64_t position = 8 * (int64_t)at - 7 + lead;
            if ((prefix >> 16 & 0xFFFFFF) != SYNC_MARK || position + PREFIX_BITS > 8 * (int64_t)size)
                continue;
            if (count == room)
                return count;
            positions[count] = position;
            headers[count++] = (int64_t)(prefix & 0xFFFF);
        }
    return count;
}
