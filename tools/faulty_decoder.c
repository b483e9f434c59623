/* A Photo CD decoder written from SPEC_NOTES.md, into which one fault at a time can be put.
 *
 *     [FAULT=name] faulty_decoder INPUT NUMBER OUTPUT.yuv|OUTPUT.ppm
 *
 * NUMBER is the level, from 1 for Base/16 to 6 for 64Base. Without FAULT the decoder is right, and the benchmark times
 * the kit against it. Each use of F("name") below is one fault. The tests show that the kit catches them all.
 */
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *fault = "";
/* The name is compared only once at each place, so that a fault in an inner loop costs no time. */
#define F(name) ({ static int is_on = -1; if (is_on < 0) is_on = !strcmp(fault, name); is_on; })

enum { SECTOR = 2048, SYNC = 0xFFFFFE, BASE = 3, X4 = 4, X16 = 5, X64 = 6 };

typedef struct { uint8_t *bytes; size_t size; } File;
typedef struct { int width, height; int16_t *samples; } Plane;
typedef struct { uint8_t length[1 << 16]; int16_t residual[1 << 16]; int size; } Table;
typedef struct { File file; uint64_t position; } Bits;

static void require(int condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "faulty_decoder: %s\n", complaint);
        exit(1);
    }
}

static File load(const char *path)
{
    FILE *stream = fopen(path, "rb");
    require(stream != NULL, "a file is missing");
    fseek(stream, 0, SEEK_END);
    File file = {NULL, (size_t)ftell(stream)};
    rewind(stream);
    if (F("file-buffer-of-16-mb") && file.size > 16000000)
        file.size = 16000000;
    file.bytes = calloc(file.size + 8, 1);
    require(fread(file.bytes, 1, file.size, stream) == file.size, "a file cannot be read");
    fclose(stream);
    return file;
}

static uint32_t number(File file, size_t offset, int size)
{
    require(offset + size <= file.size, "the file is cut short");
    uint32_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | file.bytes[offset + i];
    return value;
}

static Plane new_plane(int width, int height)
{
    return (Plane){width, height, calloc((size_t)width * height, sizeof(int16_t))};
}

/* Section 5 */
static void read_plain(File file, int level, Plane planes[3])
{
    int width = 96 << level, height = 64 << level;
    size_t at = (size_t)SECTOR * (level == 1 ? 4 - F("base16-at-its-opening-sector") : level == 2 ? 23 + F("base4-one-sector-late") : 96);
    for (int p = 0; p < 3; p++)
        planes[p] = new_plane(width >> (p > 0), height >> (p > 0));
    for (int pair = 0; pair < height / 2; pair++)
        for (int part = 0; part < 4; part++) {
            int p = part < 2 ? 0 : F("plain-chroma-swapped") ? 4 - part : part - 1;
            int row = p ? pair : 2 * pair + (F("plain-luma-rows-swapped") ? 1 - part : part);
            for (int x = 0; x < planes[p].width; x++) {
                int sample = (int)number(file, at++, 1);
                if (F("plain-samples-in-video-range"))
                    sample = sample < 16 ? 16 : sample > 240 ? 240 : sample;
                planes[p].samples[row * planes[p].width + x] = (int16_t)sample;
            }
        }
}

static int sample_at(Plane plane, int y, int x)
{
    if (x == plane.width) {
        if (F("last-column-from-next-row") && y + 1 < plane.height)
            return plane.samples[(y + 1) * plane.width];
        x = F("last-column-mirrored") ? x - 2 : F("last-column-wraps") ? 0 : x - 1;
    }
    if (y == plane.height) {
        if (F("last-row-against-zero"))
            return 0;
        y = F("last-row-mirrored") ? y - 2 : y - 1;
    }
    return plane.samples[y * plane.width + x];
}

static int mean_of_two(int a, int b)
{
    if (F("sums-in-a-byte"))
        return (uint8_t)(a + b + 1) >> 1;
    if (F("halves-to-even"))
        return (a + b + ((a + b) >> 1 & 1)) >> 1;
    return (a + b + !F("means-of-two-truncated")) >> 1;
}

/* Section 6.3 */
static Plane doubled(Plane plane)
{
    Plane fine = new_plane(2 * plane.width, 2 * plane.height);
    for (int y = 0; y < plane.height; y++) {
        int16_t *upper = fine.samples + (size_t)2 * y * fine.width, *lower = upper + fine.width;
        int a = sample_at(plane, y, 0), c = sample_at(plane, y + 1, 0);
        for (int x = 0; x < plane.width; x++) {
            int b = sample_at(plane, y, x + 1), d = sample_at(plane, y + 1, x + 1);
            upper[2 * x] = (int16_t)a;
            upper[2 * x + 1] = (int16_t)mean_of_two(a, b);
            lower[2 * x] = (int16_t)mean_of_two(a, c);
            lower[2 * x + 1] = (int16_t)(F("centre-rounded-twice")      ? mean_of_two(mean_of_two(a, b), mean_of_two(c, d))
                                         : F("centre-from-one-diagonal") ? mean_of_two(a, d)
                                                                         : (a + b + c + d + 2 - F("centre-rounded-down")) >> 2);
            a = b, c = d;
        }
    }
    return fine;
}

static Plane replicated(Plane plane)
{
    Plane fine = new_plane(2 * plane.width, 2 * plane.height);
    for (int y = 0; y < fine.height; y++)
        for (int x = 0; x < fine.width; x++)
            fine.samples[y * fine.width + x] = plane.samples[y / 2 * plane.width + x / 2];
    return fine;
}

/* Section 6.1 */
static Table *read_table(File file, size_t at, size_t limit)
{
    Table *table = calloc(1, sizeof *table);
    int count = (int)number(file, at, 1) + 1, previous = 0, has_residual[256] = {0};
    table->size = 1 + 4 * count;
    count = F("entry-count-in-a-byte") ? (uint8_t)count : F("last-entry-dropped") ? count - 1 : count;
    require(!(F("at-most-128-entries") && count > 128) && !(F("more-than-four-entries") && count <= 4), "bad table");
    uint32_t next_canonical = 0;
    for (int entry = 0; entry < count && at + 5 + 4 * entry <= limit; entry++) {
        size_t e = at + 1 + 4 * entry;
        int length = (int)number(file, e, 1) + 1, byte = (int)number(file, e + 3, 1);
        if (F("length-in-four-bits"))
            length &= 15;
        require(length >= 1 && length <= 16, "bad code length");
        uint32_t span = 1u << (16 - length), code = number(file, e + 1, 2) & ~(span - 1);
        if (F("assumes-canonical-codes"))
            code = next_canonical & 0xFFFF & ~(span - 1), next_canonical += span;
        if ((F("assumes-sorted-entries") && length < previous) || (F("codes-up-to-12-bits") && length > 12))
            continue;
        if ((F("one-code-for-each-residual") && has_residual[byte]++) || (F("code-0-means-unused") && !code && length > 8))
            continue;
        if (F("long-codes-start-with-ones") && length > 8 && code >> 15 == 0)
            continue;
        previous = length;
        int residual = F("residuals-unsigned") ? byte : F("residuals-negated") ? -(int8_t)byte : (int8_t)byte;
        if (F("residual-128-is-positive") && byte == 128)
            residual = 128;
        if (F("shortest-code-is-zero") && length == 1)
            residual = 0;
        for (uint32_t i = code; i < code + span; i++)
            table->length[i] = (uint8_t)length, table->residual[i] = (int16_t)residual;
    }
    require(!(F("needs-the-code-of-zeros") && !table->length[0]), "bad table");
    return table;
}

static inline uint32_t peek(Bits *bits, int count)
{
    const uint8_t *p = bits->file.bytes + bits->position / 8;
    require(bits->position < 8 * bits->file.size, "the file is cut short");
    uint32_t word = (uint32_t)p[0] << 24 | p[1] << 16 | p[2] << 8 | p[3];
    return word << bits->position % 8 >> (32 - count);
}

static uint32_t take(Bits *bits, int count)
{
    uint32_t value = peek(bits, count);
    bits->position += count;
    return value;
}

/* Section 6.4 */
static int clamped(int sum, int level, int plane)
{
    if (sum >= 0 && sum <= 254)
        return sum;
    if (F("never-clamps") || (F("chroma-not-clamped") && plane) || (F("c2-not-clamped") && plane == 2) ||
        (F("16base-not-clamped") && level == X16) || (F("64base-not-clamped") && level == X64) ||
        (F("4base-not-clamped-at-0") && level == X4 && sum < 0) || (F("not-clamped-at-255") && sum > 255))
        return sum & 255;
    if (F("clamps-only-at-the-end"))
        return sum;
    return sum < 0 ? 0 : F("clamps-at-254") ? 254 : 255;
}

static void add_codes(Bits *bits, const Table *table, int16_t *row, int count, int level, int plane)
{
    uint64_t start = bits->position;
    for (int x = 0; x < count; x++) {
        if (F("20-ones-end-a-row") && x > 2 && x < count - 3) {
            Bits earlier = {bits->file, bits->position - 7};
            if (peek(&earlier, 20) == 0xFFFFF)
                return;
        }
        uint32_t window = peek(bits, 16);
        require(table->length[window], "a code is not in the table");
        bits->position += table->length[window];
        if (!(F("last-sample-of-a-row-skipped") && x == count - 1))
            row[x] = (int16_t)clamped(row[x] + table->residual[window], level, plane);
    }
    require(!(F("row-buffer-of-4-kb") && bits->position - start > 8 * 4096), "a row is too long");
}

/* Section 6.2. Returns the bit at which the end mark starts. */
static uint64_t add_stream(File file, size_t sector, Table *tables[3], Plane planes[3], int level)
{
    Bits bits = {file, (uint64_t)8 * SECTOR * sector};
    int height = planes[0].height, rows = level == X4 ? height : 2 * height;
    for (int done = 0; done < rows - F("last-row-not-read"); done++) {
        if (F("rows-start-on-a-byte"))
            bits.position = (bits.position + 7) / 8 * 8;
        if (F("exactly-23-ones") && done) {
            Bits earlier = {file, bits.position - 12};
            require(peek(&earlier, 12) != 0xFFF, "no sync mark");
        }
        require(take(&bits, 24) == SYNC, "no sync mark");
        uint32_t header = take(&bits, 16);
        int plane = header >> 14 ? (int)(header >> 14) - 1 : 0, row = header >> 1 & (F("row-in-ten-bits") ? 0x3FF : 0x1FFF);
        if (plane && F("c1-and-c2-swapped"))
            plane = 3 - plane;
        if (plane)
            row = F("chroma-rows-not-halved") ? row % planes[plane].height : row / 2;
        require(row < planes[plane].height, "no such row");
        int16_t scratch[3072] = {0}, *samples = planes[plane].samples + row * planes[plane].width;
        if (plane && F("chroma-residuals-ignored"))
            samples = scratch;
        add_codes(&bits, tables[plane], samples, planes[plane].width, level, plane);
    }
    require(!(F("reads-beyond-the-end") && bits.position + 40 + 16 > 8 * file.size), "the file is cut short");
    require(F("last-row-not-read") || peek(&bits, 24) == SYNC, "no end mark");
    return bits.position;
}

static void double_planes(Plane planes[3], int level)
{
    for (int p = 0; p < 3; p++) {
        int repeats = (F("4base-chroma-repeated") && level == X4 && p) || (F("64base-repeated") && level == X64);
        Plane fine = repeats ? replicated(planes[p]) : doubled(planes[p]);
        free(planes[p].samples);
        planes[p] = fine;
    }
}

/* Section 7 */
static void add_extension(const char *picture, Plane planes[3])
{
    char folder[4096], path[4200];
    const char *name = strrchr(picture, '/') + 1;
    int is_lower = islower((unsigned char)name[0]);
    snprintf(folder, sizeof folder, is_lower ? "%.*s../ipe/%.7s/64base/" : "%.*s../IPE/%.7s/64BASE/",
             (int)(name - picture), picture, F("always-the-first-extension") ? "IMG0001" : name);
    snprintf(path, sizeof path, "%s%s", folder, is_lower ? "info.ic" : "INFO.IC");
    File index = load(path), files[10];
    size_t record = F("layers-at-a-fixed-offset") ? 60 : number(index, 44, 4), names = number(index, 48, 4);
    uint32_t file_count = number(index, names, 2), layers = number(index, record, 2);
    require(file_count <= (F("at-most-four-data-files") ? 4 : 10), "too many data files");
    for (uint32_t n = 0; n < file_count; n++) {
        char file_name[13] = {0};
        memcpy(file_name, index.bytes + names + 2 + 16 * n, F("names-of-11-characters") ? 11 : 12);
        for (char *c = file_name; is_lower && *c; c++)
            *c = (char)tolower((unsigned char)*c);
        snprintf(path, sizeof path, "%s%s", folder, file_name);
        files[n] = load(path);
    }
    record += 2;
    size_t first_record = record, next_pointer = number(index, 52, 4), next_table = number(index, 56, 4);
    for (uint32_t layer = 0; layer < (F("always-three-layers") ? 3 : F("only-the-luma-layer") ? 1 : layers); layer++) {
        Plane plane = planes[layer];
        int from_luma = layer && F("chroma-geometry-from-luma");
        size_t shape = from_luma ? first_record : record;
        int width = (int)number(index, shape + 4, 2) >> from_luma, height = (int)number(index, shape + 6, 2) >> from_luma;
        int left = (int)number(index, shape + 8, 2), samples = (int)number(index, shape + 10, 4) >> from_luma;
        left = F("left-offset-ignored") ? 0 : layer && !F("chroma-offset-not-halved") ? left / 2 : left;
        if (F("narrow-layers-centred"))
            left = (plane.width - width) / 2;
        if (F("four-segments-to-a-row"))
            samples = width / 4;
        if (F("layers-have-full-height"))
            height = plane.height;
        int top = F("short-layers-centred") ? (plane.height - height) / 2 : 0;
        require(samples > 0 && left + width <= plane.width && height <= plane.height, "a layer does not fit");
        size_t pointer = F("pointers-back-to-back") ? next_pointer : number(index, record + 14, 4), pointers = pointer;
        size_t table_at = F("tables-back-to-back") ? next_table : number(index, (F("one-table-for-64base") ? first_record : record) + 18, 4);
        Table *table = read_table(index, table_at, index.size);
        Bits bits = {{NULL, 0}, 0};
        for (int row = 0; row < height; row++)
            for (int first = 0, segment = 0; first < width; first += samples, segment++, pointer += 6) {
                if (F("pointer-count-in-16-bits") && pointer - pointers >= 6 << 16)
                    continue;
                uint32_t file = F("one-file-for-each-layer") ? layer : number(index, pointer, 2), offset = number(index, pointer + 2, 4);
                require(file < file_count, "no such data file");
                if (F("file-changes-only-between-rows") && segment)
                    bits.position = (uint64_t)8 * offset;
                else if (F("segments-follow-each-other") && bits.file.bytes == files[file].bytes)
                    bits.position = (bits.position + 7) / 8 * 8;
                else
                    bits = (Bits){files[file], (uint64_t)8 * (F("offsets-in-24-bits") ? offset & 0xFFFFFF : offset)};
                require(take(&bits, 24) == SYNC, "no sync mark");
                uint32_t header = take(&bits, 24);
                require(header >> 20 == layer && (int)(header >> 6 & (F("64base-row-in-11-bits") ? 0x7FF : 0x3FFF)) == row, "wrong segment");
                require((int)(header >> 1 & (F("segment-in-four-bits") ? 15 : 31)) == segment, "wrong segment");
                int count = width - first < samples ? width - first : samples;
                if (!(F("short-segment-dropped") && count < samples))
                    add_codes(&bits, table, plane.samples + (top + row) * plane.width + left + first, count, X64, (int)layer);
            }
        next_pointer = pointer, next_table += table->size;
        record += F("records-of-22-bytes") ? 22 : number(index, record, 2);
    }
}

/* Section 1. Returns the turn. */
static int decode(const char *path, int level, Plane planes[3])
{
    File file = load(path);
    require(file.size > 0xE10 && !memcmp(file.bytes + SECTOR, "PCD_IPI", 7), "this is not an Image Pac");
    int from_copy = F("attributes-from-sector-0");
    uint32_t flags = number(file, from_copy ? 0x48 : 0xE02, 1);
    uint32_t s4 = from_copy ? number(file, 0x4C, 1) << 8 | number(file, 0x50, 1) : number(file, 0xE03, 2);
    int top = BASE + (F("class-taken-for-the-top-level") ? flags >> 2 : flags >> 2 & 3);
    require(top <= X16 && (level <= top || (level == X64 && top == X16)), "the level is not stored");
    require(!(F("only-class-1") && flags >> 5) && !(F("needs-interleave-ratio-1") && number(file, 0xE09, 1) != 1), "unsupported");
    require(!(F("needs-385-sectors") && file.size < 385 * SECTOR), "the file is cut short");
    require(!(F("needs-version-0.6") && number(file, SECTOR + 7, 2) != 6), "unknown version");
    if (F("s4-in-ten-bits"))
        s4 &= 0x3FF;

    if (F("small-levels-from-base") && level < BASE) {
        Plane base[3];
        read_plain(file, BASE, base);
        read_plain(file, level, planes);
        for (int p = 0, step = 1 << (BASE - level); p < 3; p++)
            for (int i = 0; i < planes[p].width * planes[p].height; i++)
                planes[p].samples[i] = base[p].samples[i / planes[p].width * step * base[p].width + i % planes[p].width * step];
    } else
        read_plain(file, level < BASE ? level : BASE, planes);
    if (level >= X4) {
        Table *lower[3] = {read_table(file, 388 * SECTOR, 389 * SECTOR)};
        double_planes(planes, X4);
        uint32_t first = F("first-row-from-line-pointer") ? 384 + number(file, 387 * SECTOR, 2) : 389;
        if (!(F("16base-skips-4base-residuals") && level > X4)) {
            uint64_t end_mark = add_stream(file, first, lower, planes, X4);
            if (F("s4-from-the-last-row"))
                s4 = (uint32_t)((end_mark + 8 * SECTOR - 1) / (8 * SECTOR));
            if (F("s4-from-the-read-ahead"))
                s4 = (uint32_t)((end_mark / 8 + 16) / SECTOR + 1);
        }
        if (level >= X16) {
            require(!(F("checks-the-kind-at-s4") && number(file, (size_t)s4 * SECTOR + 0x30, 1) == 0 &&
                      number(file, (size_t)s4 * SECTOR, 1)), "bad sector at S4");
            Table *upper[3];
            size_t at = (size_t)(s4 + 12) * SECTOR, limit = at + (F("tables-in-one-sector") ? 1 : 2) * SECTOR;
            for (int p = 0; p < 3; p++) {
                int is_blank = p && number(file, at, 4) == 0 && number(file, at + 4, 1) == 0;
                upper[p] = is_blank ? upper[p - 1] : read_table(file, at, limit);
                at += F("tables-of-equal-size") ? upper[0]->size : upper[p]->size;
            }
            if (F("c1-table-for-c2"))
                upper[2] = upper[1];
            if (F("4base-table-for-16base"))
                upper[0] = lower[0];
            double_planes(planes, X16);
            add_stream(file, s4 + 14, upper, planes, X16);
        }
    }
    if (level == X64) {
        double_planes(planes, X64);
        add_extension(path, planes);
    }
    if (F("black-and-white-film-has-no-chroma") && number(file, SECTOR + 21, 1) == 4)
        for (int p = 1; p < 3; p++)
            for (int i = 0; i < planes[p].width * planes[p].height; i++)
                planes[p].samples[i] = p == 1 ? 156 : 137;
    return flags & 3;
}

static uint8_t as_byte(int sample)
{
    return (uint8_t)(sample < 0 ? 0 : sample > 255 ? 255 : sample);
}

static void write_planes(Plane planes[3], FILE *out)
{
    for (int p = 0; p < 3; p++) {
        size_t size = (size_t)planes[p].width * planes[p].height;
        uint8_t *bytes = malloc(size);
        for (size_t i = 0; i < size; i++)
            bytes[i] = as_byte(planes[p].samples[i]);
        fwrite(bytes, 1, size, out);
    }
}

static uint8_t shown(float code)
{
    int rounded = (int)(code + 1024.5f) - 1024;
    if ((F("rgb-highlights-wrap") && rounded > 255) || (F("rgb-shadows-wrap") && rounded < 0))
        return (uint8_t)rounded;
    if (F("rgb-table-ends-at-346") && rounded > 346)
        return 0;
    return as_byte(rounded);
}

/* Section 8 */
static void write_picture(Plane planes[3], int turns, FILE *out)
{
    int width = planes[0].width, height = planes[0].height;
    Plane c1 = F("rgb-chroma-repeated") ? replicated(planes[1]) : doubled(planes[1]);
    Plane c2 = F("rgb-chroma-repeated") ? replicated(planes[2]) : doubled(planes[2]);
    turns = F("rgb-not-turned") ? 0 : F("rgb-turned-clockwise") ? -turns & 3 : F("rgb-no-half-turn") && turns == 2 ? 0 : turns;
    float luma_gain = F("rgb-luma-gain-1.402") ? 1.402f : F("rgb-luma-not-scaled") ? 1 : 1.3584f;
    float green_c1 = F("rgb-green-as-in-jpeg") ? 0.344f : 0.194f, green_c2 = F("rgb-green-as-in-jpeg") ? 0.714f : 0.509f;
    int neutral_c1 = F("rgb-neutral-128") ? 128 : 156, neutral_c2 = F("rgb-neutral-128") ? 128 : 137 + F("rgb-neutral-off-by-one");
    uint8_t *rgb = malloc((size_t)3 * width * height);
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            size_t at = (size_t)y * width + x, near = F("rgb-chroma-centred") && x && y ? at - width - 1 : at;
            float l = luma_gain * planes[0].samples[at];
            float b = 2.2179f * ((c1.samples[at] + c1.samples[near]) / 2.0f - neutral_c1);
            float r = (F("rgb-one-chroma-gain") ? 2.2179f : 1.8215f) * ((c2.samples[at] + c2.samples[near]) / 2.0f - neutral_c2);
            size_t to = turns == 0 ? at : turns == 1 ? (size_t)(width - 1 - x) * height + y
                      : turns == 2 ? (size_t)width * height - 1 - at : (size_t)x * height + height - 1 - y;
            rgb[3 * to + (F("rgb-as-bgr") ? 2 : 0)] = shown(l + r);
            rgb[3 * to + 1] = shown(l - green_c1 * b - green_c2 * r);
            rgb[3 * to + (F("rgb-as-bgr") ? 0 : 2)] = shown(l + b);
        }
    fprintf(out, "P6\n%d %d\n255\n", turns % 2 ? height : width, turns % 2 ? width : height);
    fwrite(rgb, 3, (size_t)width * height, out);
}

int main(int count, char **arguments)
{
    require(count == 4, "usage: faulty_decoder INPUT NUMBER OUTPUT");
    fault = getenv("FAULT") ? getenv("FAULT") : "";
    Plane planes[3];
    int turns = decode(arguments[1], atoi(arguments[2]), planes);
    FILE *out = fopen(arguments[3], "wb");
    require(out != NULL, "the output cannot be written");
    if (strstr(arguments[3], ".yuv"))
        write_planes(planes, out);
    else
        write_picture(planes, turns, out);
    return fclose(out) != 0;
}
