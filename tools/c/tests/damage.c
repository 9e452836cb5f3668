/* Every byte of a file is changed in turn, and the file is cut at every length. */

#include "check.h"

enum { RECORDS = 12 };

static int is_refusal(int status) {
    return (status == FKS_ERROR_CORRUPT || status == FKS_ERROR_FOREIGN ||
            status == FKS_ERROR_TOO_NEW) &&
           *fks_last_error();
}

/* With checksums an answer is right. Without, it is at least text of the length that it states. */
static void check_value(fks_value *value, unsigned n, int checksums) {
    CHECK(checksums ? is_nth_value(*value, n) : !value->data || !((const char *)value->data)[value->len]);
    fks_release(value);
}

static void read_everything(const fks_reader *reader, int checksums) {
    char texts[RECORDS][16];
    fks_bytes keys[RECORDS];
    fks_value value, values[RECORDS];
    for (unsigned n = 0; n < RECORDS; n++) {
        keys[n].data = texts[n];
        keys[n].len = nth_key(texts[n], n);
        int status = fks_get_as(reader, keys[n].data, keys[n].len, FKS_TEXT, &value);
        if (status >= 0) check_value(&value, n, checksums);
        CHECK(status >= 0 || (is_refusal(status) && is_zero(value)));
    }

    int status = fks_get_many(reader, keys, RECORDS, FKS_TEXT, values);
    for (unsigned n = 0; n < RECORDS; n++) {
        if (status == FKS_OK) check_value(&values[n], n, checksums);
        CHECK(status == FKS_OK || (is_refusal(status) && is_zero(values[n])));
    }

    fks_cursor *cursor;
    unsigned records = 0;
    OK(fks_records(reader, FKS_JSON, &cursor));
    for (; (status = fks_next(cursor, NULL, &value)) == FKS_OK; records++) fks_release(&value);
    CHECK(status == FKS_NONE ? !checksums || records == RECORDS : is_refusal(status));
    CHECK(fks_next(cursor, NULL, &value) == status);
    fks_cursor_free(cursor);
}

static void damage(const fks_option *option) {
    size_t len;
    fks_reader *reader;
    build_numbered("small.fks", RECORDS, option, 1);
    char *file = read_file("small.fks", &len);
    for (size_t at = 0; at < len; at++) {
        const char flip = (char)(1 << at % 7);
        file[at] ^= flip;
        CHECK(is_refusal(fks_open_memory(file, len, NULL, 0, &reader)) && !reader);
        for (int checksums = 0; checksums < 2; checksums++) {
            const fks_option verify = {"verify", checksums ? "lazy" : "header"};
            int status = fks_open_memory(file, len, &verify, 1, &reader);
            if (status == FKS_OK) read_everything(reader, checksums);
            CHECK(is_refusal(status == FKS_OK ? fks_verify(reader) : status));
            fks_close(reader);
        }
        file[at] ^= flip;
        CHECK(is_refusal(fks_open_memory(file, at, NULL, 0, &reader)));
    }

    FILE *cut = fopen("cut.fks", "wb");
    CHECK(cut && fwrite(file, 1, len - 1, cut) == len - 1 && fclose(cut) == 0);
    FAILS(fks_open("cut.fks", NULL, 0, &reader), FKS_ERROR_CORRUPT, "cut.fks: truncated");
    free(file);
}

void test_damage(void) {
    const fks_option kinds[] = {{"duplicates", "error"}, {"duplicates", "all"}, {"compress", "true"}};
    for (size_t i = 0; i < COUNT(kinds); i++) damage(&kinds[i]);
}
