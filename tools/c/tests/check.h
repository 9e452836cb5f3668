/* What the test programs share. They run in a folder that tools/c/test has prepared. */

#ifndef CHECK_H
#define CHECK_H

#include <fks.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void check_at(int holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\nthe last error: %s\n", file, line, what, fks_last_error());
    exit(1);
}

#define CHECK(condition) check_at(!!(condition), #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == FKS_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(fks_last_error(), words))
#define COUNT(array) (sizeof(array) / sizeof *(array))
/* A string literal as a pointer and a length. */
#define S(literal) literal, sizeof(literal) - 1

static inline int equals(fks_value value, const void *data, size_t len) {
    return value.data && value.len == len && memcmp(value.data, data, len) == 0;
}

/* Whether the value is this string, with its NUL. Releases it. */
static inline int take_text(fks_value *value, const char *text) {
    int same = equals(*value, text, strlen(text)) && strcmp((const char *)value->data, text) == 0;
    fks_release(value);
    return same;
}

static inline int is_zero(fks_value value) { return !value.data && !value.len && !value.owner; }

/* What a careless caller's variable may hold. */
static inline fks_value rubbish(void) {
    fks_value value;
    memset(&value, 0x5a, sizeof value);
    return value;
}

static inline fks_reader *open_index(const char *path) {
    fks_reader *reader;
    OK(fks_open(path, NULL, 0, &reader));
    return reader;
}

static inline void finish(fks_builder *builder) {
    OK(fks_builder_finish(builder));
    fks_builder_free(builder);
}

/* The key and the value of record `n`, in buffers of NUMBERED bytes. Every tenth value is long. */
enum { NUMBERED = 400 };

static inline size_t nth_key(char *key, unsigned n) { return (size_t)sprintf(key, "key %u", n); }

static inline size_t nth_value(char *value, unsigned n) {
    return (size_t)sprintf(value, "value %0*u", n % 10 == 9 ? 300 : 1, n);
}

static inline int is_nth_value(fks_value found, unsigned n) {
    char value[NUMBERED];
    return equals(found, value, nth_value(value, n));
}

static inline void build_numbered(const char *path, unsigned records, const fks_option *options,
                                  size_t count) {
    fks_builder *builder;
    OK(fks_builder_new(path, "str", "str", options, count, &builder));
    for (unsigned n = 0; n < records; n++) {
        char key[NUMBERED], value[NUMBERED];
        OK(fks_builder_add(builder, key, nth_key(key, n), value, nth_value(value, n)));
    }
    finish(builder);
}

/* The bytes of a file, for free(). */
static inline char *read_file(const char *path, size_t *len) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *len = (size_t)ftell(file);
    char *bytes = (char *)malloc(*len);
    rewind(file);
    CHECK(bytes && fread(bytes, 1, *len, file) == *len && fclose(file) == 0);
    return bytes;
}

void test_reading(void);
void test_building(void);
void test_errors(void);
void test_damage(void);

#endif
