/* The records of benches/suites/c.py, and its loops in C. Each loop gives the sum of the digests
 * of the values that it found, or 0 if it missed one. */

#include <cdb.h>
#include <fcntl.h>
#include <fks.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST = 128, BATCH = 1024 };

static const fks_bytes *words;
static size_t word_count;
static fks_reader *reader;
static struct cdb cdb;

static uint64_t mix(uint64_t x) {
    for (int i = 0; i < 2; i++) {
        x *= 0xd6e8feb86659fd93;
        x ^= x >> 32;
    }
    return x;
}

/* As in the runner: a word with a suffix, such as marmalade:3fa9c, and 8 to 40 letters. */
static size_t nth_key(char *key, uint64_t n) {
    const fks_bytes word = words[n % word_count];
    const uint64_t suffix = mix(n % word_count) + n / word_count * 0x9fd93;
    memcpy(key, word.data, word.len);
    key[word.len] = ':';
    for (size_t i = 0; i < 5; i++) key[word.len + 1 + i] = "0123456789abcdef"[suffix >> 4 * i & 15];
    return word.len + 6;
}

static size_t nth_value(char *value, uint64_t n) {
    const uint64_t seed = mix(~n);
    for (uint64_t i = 0; i < 5; i++) {
        const uint64_t letters = (mix(seed ^ i) & 0x0f0f0f0f0f0f0f0f) + 0x6161616161616161;
        memcpy(value + 8 * i, &letters, 8);
    }
    return 8 + seed % 33;
}

/* Reads every cache line that a value lies on. */
static inline uint64_t digest(const void *value, size_t len) {
    uint64_t first, last;
    memcpy(&first, value, 8);
    memcpy(&last, (const char *)value + len - 8, 8);
    return first + last;
}

/* `lines` is a word a line. It stays the caller's, and must last. */
void set_words(const char *lines, size_t count) {
    fks_bytes *all = calloc(count, sizeof *all);
    for (size_t i = 0; i < count; i++) {
        all[i] = (fks_bytes){lines, strcspn(lines, "\n")};
        lines += all[i].len + 1;
    }
    words = all;
    word_count = count;
}

int build(const char *fks_path, const char *cdb_path, uint64_t records) {
    fks_builder *builder;
    struct cdb_make maker;
    const int file = open(cdb_path, O_RDWR | O_CREAT, 0644);
    int failed = fks_builder_new(fks_path, "bytes", "bytes", NULL, 0, &builder) ||
                 file < 0 || cdb_make_start(&maker, file);
    for (uint64_t n = 0; n < records && !failed; n++) {
        char key[LONGEST], value[LONGEST];
        const size_t key_len = nth_key(key, n), value_len = nth_value(value, n);
        failed = fks_builder_add(builder, key, key_len, value, value_len) ||
                 cdb_make_add(&maker, key, key_len, value, value_len);
    }
    failed = failed || fks_builder_finish(builder) || cdb_make_finish(&maker) || close(file);
    fks_builder_free(builder);
    if (failed) perror(fks_last_error());
    return failed;
}

int open_both(const char *fks_path, const char *cdb_path) {
    return fks_open(fks_path, NULL, 0, &reader) || cdb_init(&cdb, open(cdb_path, O_RDONLY));
}

/* Draws keys that no earlier round has cached: key i is keys[bounds[i]..bounds[i + 1]].
 * Gives the answer that a loop over them must have. */
uint64_t draw(char *keys, uint32_t *bounds, size_t count, uint64_t records) {
    static uint64_t dice;
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        char value[LONGEST];
        const uint64_t n = mix(mix(++dice)) % records;
        bounds[i + 1] = bounds[i] + nth_key(keys + bounds[i], n);
        sum += digest(value, nth_value(value, n));
    }
    return sum;
}

uint64_t fks_loop(const char *keys, const uint32_t *bounds, size_t count) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        fks_value value;
        if (fks_get(reader, keys + bounds[i], bounds[i + 1] - bounds[i], &value) != FKS_OK) return 0;
        sum += digest(value.data, value.len);
        fks_release(&value);
    }
    return sum;
}

uint64_t fks_batch(const char *keys, const uint32_t *bounds, size_t count) {
    static fks_bytes batch[BATCH];
    static fks_value values[BATCH];
    uint64_t sum = 0;
    for (size_t len; (len = count < BATCH ? count : BATCH); count -= len, bounds += len) {
        for (size_t i = 0; i < len; i++) {
            batch[i] = (fks_bytes){keys + bounds[i], bounds[i + 1] - bounds[i]};
        }
        if (fks_get_many(reader, batch, len, FKS_STORED, values) != FKS_OK) return 0;
        for (size_t i = 0; i < len; i++) {
            if (!values[i].data) return 0;
            sum += digest(values[i].data, values[i].len);
            fks_release(&values[i]);
        }
    }
    return sum;
}

uint64_t cdb_loop(const char *keys, const uint32_t *bounds, size_t count) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        if (cdb_find(&cdb, keys + bounds[i], bounds[i + 1] - bounds[i]) <= 0) return 0;
        sum += digest(cdb_getdata(&cdb), cdb_datalen(&cdb));
    }
    return sum;
}
