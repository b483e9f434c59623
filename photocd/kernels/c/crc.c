/* The error detection code of raw CD sectors. */
#include "kernels.h"

enum { STEP = 16 }; /* bytes taken together; only the first four wait for the step before */

void check_codes(Plane sectors, uint32_t *codes, size_t first, size_t last)
{
    uint32_t shares[STEP][256]; /* of a byte, by its distance from the end of the step */
    for (uint32_t value = 0; value < 256; value++) {
        uint32_t share = value;
        for (int bit = 0; bit < 8; bit++)
            share = share >> 1 ^ (share & 1) * 0xD8018001u;
        shares[0][value] = share;
    }
    for (int distance = 1; distance < STEP; distance++)
        for (int value = 0; value < 256; value++)
            shares[distance][value] = shares[distance - 1][value] >> 8 ^ shares[0][shares[distance - 1][value] & 255];

    for (size_t row = 0; row < sectors.height; row++) {
        const uint8_t *bytes = sectors.samples + row * sectors.width;
        uint32_t code = 0;
        size_t at = first;
        for (; at + STEP <= last; at += STEP) {
            uint32_t next = 0;
            for (int i = STEP - 1; i >= 0; i--)
                next ^= shares[STEP - 1 - i][(bytes[at + i] ^ (i < 4 ? code >> 8 * i : 0)) & 255];
            code = next;
        }
        for (; at < last; at++)
            code = code >> 8 ^ shares[0][(code ^ bytes[at]) & 255];
        codes[row] = code;
    }
}
