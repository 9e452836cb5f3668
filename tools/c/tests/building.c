/* The builder and its options. */

#include "check.h"

static int exists(const char *path) {
    FILE *file = fopen(path, "rb");
    return file && fclose(file) == 0;
}

static fks_builder *with_a_key_twice(const char *policy) {
    const fks_option option = {"duplicates", policy};
    fks_builder *builder;
    OK(fks_builder_new("twice.fks", "str", "bytes", &option, 1, &builder));
    OK(fks_builder_add(builder, S("ada"), S("first")));
    OK(fks_builder_add(builder, S("alan"), S("only")));
    OK(fks_builder_add(builder, S("ada"), S("last")));
    return builder;
}

static void duplicates_follow_the_policy(void) {
    fks_builder *builder = with_a_key_twice("error");
    FAILS(fks_builder_finish(builder), FKS_ERROR_DUPLICATE, "\"ada\"; set the option");
    FAILS(fks_builder_finish(builder), FKS_ERROR_INVALID, "has ended this builder");
    FAILS(fks_builder_add(builder, S("a"), S("b")), FKS_ERROR_INVALID, "has ended this builder");
    fks_builder_free(builder);
    fks_builder_free(with_a_key_twice("all"));
    CHECK(!exists("twice.fks"));

    const char *policies[] = {"first", "last"};
    for (size_t i = 0; i < COUNT(policies); i++) {
        fks_value value;
        finish(with_a_key_twice(policies[i]));
        fks_reader *reader = open_index("twice.fks");
        OK(fks_get_as(reader, S("ada"), FKS_TEXT, &value));
        CHECK(take_text(&value, policies[i]));
        fks_close(reader);
    }
}

static void a_key_keeps_all_its_values(void) {
    finish(with_a_key_twice("all"));
    fks_reader *reader = open_index("twice.fks");
    uint64_t keys, records;
    OK(fks_count(reader, &keys, &records));
    CHECK(keys == 2 && records == 3);

    char wanted[] = "ada";
    fks_cursor *cursor;
    fks_bytes key;
    fks_value value;
    OK(fks_get_all(reader, wanted, 3, FKS_JSON, &cursor));
    wanted[0] = 'x';
    OK(fks_next(cursor, &key, &value));
    CHECK(take_text(&value, "\"first\""));
    OK(fks_next(cursor, NULL, &value));
    CHECK(take_text(&value, "\"last\"") && fks_next(cursor, NULL, NULL) == FKS_NONE);
    CHECK(key.len == 3 && memcmp(key.data, "ada", 3) == 0);
    fks_cursor_free(cursor);

    OK(fks_get_all(reader, S("grace"), FKS_STORED, &cursor));
    CHECK(fks_next(cursor, &key, &value) == FKS_NONE);
    fks_cursor_free(cursor);

    size_t letters = 0;
    OK(fks_keys(reader, &cursor));
    for (; fks_next(cursor, &key, &value) == FKS_OK; letters += key.len) CHECK(equals(value, S("")));
    CHECK(letters == strlen("ada") + strlen("alan"));
    fks_cursor_free(cursor);

    /* Values that nobody takes are not leaked. */
    OK(fks_records(reader, FKS_TEXT, &cursor));
    OK(fks_next(cursor, &key, NULL));
    fks_cursor_free(cursor);
    fks_close(reader);
}

static void any_bytes_are_keys_values_and_paths(void) {
    const char *path = "caf\xe9 \"1\".fks";
    fks_builder *builder;
    OK(fks_builder_new(path, "bytes", "bytes", NULL, 0, &builder));
    OK(fks_builder_add(builder, NULL, 0, S("a\0b")));
    OK(fks_builder_add(builder, S("\0\xff"), NULL, 0));
    finish(builder);

    fks_reader *reader = open_index(path);
    const fks_bytes keys[] = {{NULL, 0}, {S("\0\xff")}, {S("\0")}};
    fks_value value, values[3];
    OK(fks_get_as(reader, NULL, 0, FKS_TEXT, &value));
    CHECK(equals(value, S("a\0b")) && ((const char *)value.data)[3] == 0);
    fks_release(&value);
    OK(fks_get_many(reader, keys, 3, FKS_STORED, values));
    CHECK(equals(values[0], S("a\0b")) && equals(values[1], S("")) && is_zero(values[2]));
    fks_close(reader);
}

/* tools/c/test compares same.fks with what the command makes of the same records and options. */
static void a_bad_record_is_left_out(void) {
    const fks_option options[] = {{"seed", "7"},         {"metadata.source", "census"},
                                  {"threads", "1"},      {"temp-dir", "."},
                                  {"memory", "1048576"}, {"scheme", "packed"}};
    const size_t too_long = (1 << 20) + 1;
    char *huge = calloc(too_long, 1);
    fks_builder *builder;
    OK(fks_builder_new("same.fks", "str", "u64", options, COUNT(options), &builder));
    OK(fks_builder_add(builder, S("ada"), S("\x17\7\0\0\0\0\0\0")));
    FAILS(fks_builder_add(builder, S("int"), S("1234")), FKS_ERROR_INVALID, "8 bytes, not 4");
    FAILS(fks_builder_add(builder, S("\xff"), S("12345678")), FKS_ERROR_INVALID, "UTF-8");
    FAILS(fks_builder_add(builder, huge, too_long, S("12345678")), FKS_ERROR_TOO_LARGE, "limit");
    OK(fks_builder_add(builder, S("alan"), S("\x78\7\0\0\0\0\0\0")));
    finish(builder);
    free(huge);

    fks_reader *reader = open_index("same.fks");
    fks_value text;
    OK(fks_metadata(reader, "source", &text));
    CHECK(take_text(&text, "census") && fks_metadata(reader, "author", &text) == FKS_NONE);
    fks_close(reader);
}

static void every_scheme_takes_numbers(void) {
    const char *schemes[] = {"packed", "paced", "classic", "square", "fks84"};
    for (size_t i = 0; i < COUNT(schemes); i++) {
        const fks_option option = {"scheme", schemes[i]};
        fks_builder *builder;
        OK(fks_builder_new("set.fks", "u32", "none", &option, 1, &builder));
        for (unsigned char n = 0; n < 100; n += 2) {
            const unsigned char key[4] = {n};
            OK(fks_builder_add(builder, key, 4, NULL, 0));
        }
        finish(builder);
        fks_reader *reader = open_index("set.fks");
        for (unsigned char n = 0; n < 100; n++) {
            const unsigned char key[4] = {n};
            fks_value value;
            CHECK(fks_get(reader, key, 4, &value) == (n % 2 ? FKS_NONE : FKS_OK));
            CHECK(n % 2 ? is_zero(value) : equals(value, S("")));
        }
        fks_close(reader);
    }
}

void test_building(void) {
    duplicates_follow_the_policy();
    a_key_keeps_all_its_values();
    any_bytes_are_keys_values_and_paths();
    a_bad_record_is_left_out();
    every_scheme_takes_numbers();
}
