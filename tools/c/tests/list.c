/* Prints each record of an index as a line: the stored key and value in hex, and the value as
 * JSON. On the way it checks that every kind of lookup agrees with the cursor.
 *
 *     list PATH [OPTION VALUE]... */

#include "check.h"

static void print_hex(const void *data, size_t len) {
    for (size_t i = 0; i < len; i++) printf("%02x", ((const unsigned char *)data)[i]);
    putchar(' ');
}

static void lookups_give(const fks_reader *reader, fks_bytes key, fks_value first) {
    fks_value found[3], text, again;
    fks_cursor *cursor;
    OK(fks_get(reader, key.data, key.len, &found[0]));
    OK(fks_get_many(reader, &key, 1, FKS_STORED, &found[1]));
    OK(fks_get_all(reader, key.data, key.len, FKS_STORED, &cursor));
    OK(fks_next(cursor, NULL, &found[2]));
    fks_cursor_free(cursor);
    for (size_t i = 0; i < COUNT(found); i++) {
        CHECK(equals(found[i], first.data, first.len));
        fks_release(&found[i]);
    }
    OK(fks_format(fks_key_type(reader), key.data, key.len, &text));
    OK(fks_parse(fks_key_type(reader), text.data, text.len, &again));
    CHECK(equals(again, key.data, key.len));
    fks_release(&text);
    fks_release(&again);
}

int main(int argc, char **argv) {
    fks_option options[4];
    size_t count = 0;
    CHECK(argc > 1 && argc % 2 == 0 && argc <= 10);
    for (int at = 2; at < argc; at += 2) options[count++] = (fks_option){argv[at], argv[at + 1]};
    fks_reader *reader;
    int status = fks_open(argv[1], options, count, &reader);
    if (status == FKS_ERROR_TOO_NEW) return puts("too new") < 0;
    OK(status);
    OK(fks_verify(reader));

    fks_cursor *stored, *json;
    fks_bytes key, last = {NULL, 0};
    fks_value value, line;
    OK(fks_records(reader, FKS_STORED, &stored));
    OK(fks_records(reader, FKS_JSON, &json));
    for (; (status = fks_next(stored, &key, &value)) == FKS_OK; last = key) {
        OK(fks_next(json, NULL, &line));
        print_hex(key.data, key.len);
        print_hex(value.data, value.len);
        puts(line.data);
        if (!last.data || last.len != key.len || memcmp(last.data, key.data, key.len) != 0) {
            lookups_give(reader, key, value);
        }
        fks_release(&line);
        fks_release(&value);
    }
    CHECK(status == FKS_NONE);
    fks_cursor_free(json);
    fks_cursor_free(stored);
    fks_close(reader);
    return 0;
}
