/* Lookups, batches and cursors, and who owns what they give. */

#include "check.h"

enum { RECORDS = 500 };
static const char TWO[8] = {2}, THREE[8] = {3};

static void lookups_and_batches_agree(const char *path) {
    static char texts[2 * RECORDS][16];
    static fks_bytes keys[2 * RECORDS];
    static fks_value values[2 * RECORDS];
    fks_reader *reader = open_index(path);
    OK(fks_verify(reader));
    for (unsigned n = 0; n < COUNT(keys); n++) {
        keys[n].data = texts[n];
        keys[n].len = nth_key(texts[n], n);
        values[n] = rubbish();
    }
    OK(fks_get_many(reader, keys, COUNT(keys), FKS_STORED, values));
    for (unsigned n = 0; n < COUNT(keys); n++) {
        fks_value value = rubbish();
        int status = n < RECORDS ? FKS_OK : FKS_NONE;
        CHECK(fks_get(reader, keys[n].data, keys[n].len, &value) == status);
        CHECK(fks_contains(reader, keys[n].data, keys[n].len) == status);
        CHECK(n < RECORDS ? is_nth_value(value, n) : is_zero(value));
        CHECK(n < RECORDS ? is_nth_value(values[n], n) : is_zero(values[n]));
        fks_release(&value);
        fks_release(&values[n]);
    }
    OK(fks_get_many(reader, NULL, 0, FKS_STORED, NULL));
    fks_close(reader);
}

static void a_cursor_gives_each_record_once_and_outlives_its_reader(const char *path) {
    char seen[RECORDS] = {0};
    fks_reader *reader = open_index(path);
    fks_cursor *cursor;
    OK(fks_records(reader, FKS_STORED, &cursor));
    fks_close(reader);
    fks_bytes key;
    fks_value value, text;
    for (unsigned i = 0; i < RECORDS; i++) {
        unsigned n;
        OK(fks_next(cursor, &key, &value));
        OK(fks_format("str", key.data, key.len, &text));
        CHECK(sscanf(text.data, "key %u", &n) == 1 && n < RECORDS && !seen[n]++);
        CHECK(is_nth_value(value, n));
        fks_release(&text);
        fks_release(&value);
    }
    for (int again = 0; again < 2; again++) {
        CHECK(fks_next(cursor, &key, &value) == FKS_NONE && !key.data && is_zero(value));
    }
    fks_cursor_free(cursor);
}

static void a_plain_value_is_not_copied(void) {
    size_t len;
    char *file = read_file("numbered.fks", &len), *odd = malloc(len + 1);
    memcpy(odd + 1, file, len);
    free(file);
    fks_reader *reader, *newer;
    fks_value value;
    OK(fks_open_memory(odd + 1, len, NULL, 0, &reader));
    OK(fks_get(reader, S("key 9"), &value));
    CHECK(is_nth_value(value, 9) && !value.owner);
    CHECK((const char *)value.data > odd && (const char *)value.data < odd + len);
    (fks_release)(&value);
    CHECK(is_nth_value(value, 9));
    CHECK(fks_refresh(reader, &newer) != FKS_OK && !newer);
    fks_close(reader);
    free(odd);
}

static void a_converted_value_is_owned_and_outlives_its_reader(void) {
    fks_value borrowed, owned;
    fks_reader *plain = open_index("plain.csv"), *wide = open_index("wide.csv.fks");
    OK(fks_get(plain, TWO, 8, &borrowed));
    OK(fks_get(wide, TWO, 8, &owned));
    fks_close(wide);
    CHECK(equals(borrowed, S("2,Zoë")) && !borrowed.owner);
    CHECK(equals(owned, S("2,Zoë")) && owned.owner);
    fks_release(&owned);
    CHECK(is_zero(owned));
    (fks_release)(&owned);
    fks_close(plain);
}

static void values_come_as_text_and_json(void) {
    fks_value value, values[2];
    fks_reader *reader = open_index("wide.csv");
    CHECK(strcmp(fks_key_type(reader), "u64") == 0 && strcmp(fks_value_type(reader), "str") == 0);
    OK(fks_get_as(reader, TWO, 8, FKS_TEXT, &value));
    CHECK(take_text(&value, "2,Zoë"));
    CHECK(fks_get_as(reader, THREE, 8, FKS_JSON, &value) == FKS_NONE && is_zero(value));
    const fks_bytes keys[] = {{THREE, 8}, {TWO, 8}};
    OK(fks_get_many(reader, keys, 2, FKS_JSON, values));
    CHECK(is_zero(values[0]) && take_text(&values[1], "{\"id\":\"2\",\"name\":\"Zoë\"}"));
    fks_close(reader);
}

static void text_and_stored_bytes_convert(void) {
    static const struct {
        const char *type, *text, *stored;
        size_t len;
    } cases[] = {
        {"u32", "258", S("\2\1\0\0")},
        {"i64", "-2", S("\xfe\xff\xff\xff\xff\xff\xff\xff")},
        {"f64", "1.5", S("\0\0\0\0\0\0\xf8\x3f")},
        {"fixed:2", "00ff", S("\0\xff")},
        {"date", "1970-01-03", S("\2\0\0\0")},
        {"hex", "", S("")},
        {"str", "Zoë", S("Zoë")},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        fks_value stored, text;
        OK(fks_parse(cases[i].type, cases[i].text, strlen(cases[i].text), &stored));
        CHECK(equals(stored, cases[i].stored, cases[i].len));
        OK(fks_format(cases[i].type, stored.data, stored.len, &text));
        CHECK(take_text(&text, cases[i].text));
        fks_release(&stored);
    }
}

static void options_find_a_dataset_or_do_without(void) {
    const fks_option elsewhere[] = {{"dataset", "moved.csv"}, {"access", "cold"}};
    const fks_option keys_only[] = {{"keys-only", "false"}, {"keys-only", "true"}};
    fks_reader *reader;
    fks_value value;
    CHECK(rename("plain.csv", "moved.csv") == 0);
    OK(fks_open("plain.csv.fks", elsewhere, 2, &reader));
    OK(fks_get_as(reader, TWO, 8, FKS_TEXT, &value));
    CHECK(take_text(&value, "2,Zoë"));
    fks_close(reader);
    OK(fks_open("plain.csv.fks", keys_only, 2, &reader));
    OK(fks_get(reader, TWO, 8, &value));
    CHECK(equals(value, S("")) && strcmp(fks_value_type(reader), "none") == 0);
    fks_release(&value);
    fks_close(reader);
    CHECK(rename("moved.csv", "plain.csv") == 0);
}

static void rows_give_the_chosen_columns(void) {
    const fks_option columns[] = {{"column", "name"}, {"column", "id"}, {"column", "age"}};
    fks_reader *reader;
    fks_value value;
    OK(fks_open("rows.fks", columns, 2, &reader));
    OK(fks_get_as(reader, TWO, 8, FKS_JSON, &value));
    CHECK(take_text(&value, "{\"name\":\"Zoë\",\"id\":2}"));
    CHECK(strcmp(fks_value_type(reader), "row") == 0);
    fks_close(reader);
    FAILS(fks_open("rows.fks", columns, 3, &reader), FKS_ERROR_INVALID, "age");
}

static void a_compressed_value_is_owned(void) {
    fks_reader *reader = open_index("compressed.fks");
    fks_value value;
    OK(fks_get(reader, S("key 9"), &value));
    CHECK(strcmp(fks_value_type(reader), "str") == 0);
    fks_close(reader);
    CHECK(value.owner && is_nth_value(value, 9));
    fks_release(&value);
}

static void a_refresh_leaves_the_old_reader_whole(void) {
    build_numbered("live.fks", 1, NULL, 0);
    fks_reader *old = open_index("live.fks"), *newer = old;
    fks_value value;
    OK(fks_get(old, S("key 0"), &value));
    CHECK(fks_refresh(old, &newer) == FKS_NONE && !newer);
    build_numbered("live.fks", 2, NULL, 0);
    OK(fks_refresh(old, &newer));
    CHECK(is_nth_value(value, 0) && fks_contains(old, S("key 1")) == FKS_NONE);
    fks_close(old);
    OK(fks_contains(newer, S("key 1")));
    fks_close(newer);
}

static void a_sample_has_members(void) {
    fks_value sample;
    fks_bytes name, content;
    OK(fks_parse("sample", S("{\"cls\":\"7\",\"jpg\":{\"hex\":\"ff00\"}}"), &sample));
    OK(fks_member(sample.data, sample.len, "jpg", &content));
    CHECK(content.len == 2 && memcmp(content.data, "\xff", 2) == 0);
    CHECK(fks_member(sample.data, sample.len, "png", &content) == FKS_NONE && !content.data);
    OK(fks_member_at(sample.data, sample.len, 0, &name, &content));
    CHECK(name.len == 3 && memcmp(name.data, "cls", 3) == 0 && *(const char *)content.data == '7');
    CHECK(fks_member_at(sample.data, sample.len, 2, &name, &content) == FKS_NONE);
    FAILS(fks_member(sample.data, sample.len - 1, "cls", &content), FKS_ERROR_INVALID, "sample");
    fks_release(&sample);
}

static void a_lazy_reader_keeps_shards_that_are_replaced(void) {
    const fks_option shards = {"shards", "3"}, lazy = {"verify", "lazy"};
    fks_reader *reader;
    fks_value value;
    build_numbered("replaced.fks", 100, &shards, 1);
    OK(fks_open("replaced.fks", &lazy, 1, &reader));
    /* A publication spares the shards of the one before it. */
    build_numbered("replaced.fks", 10, &shards, 1);
    build_numbered("replaced.fks", 20, &shards, 1);
    OK(fks_get(reader, S("key 99"), &value));
    CHECK(is_nth_value(value, 99));
    fks_close(reader);
}

void test_reading(void) {
    static const struct {
        const char *path;
        fks_option option;
    } kinds[] = {
        {"numbered.fks", {"scheme", "packed"}},
        {"shards.fks", {"shards", "3"}},
        {"compressed.fks", {"compress", "true"}},
        {"lists.fks", {"duplicates", "all"}},
    };
    for (size_t i = 0; i < COUNT(kinds); i++) {
        build_numbered(kinds[i].path, RECORDS, &kinds[i].option, 1);
        lookups_and_batches_agree(kinds[i].path);
        a_cursor_gives_each_record_once_and_outlives_its_reader(kinds[i].path);
    }
    a_plain_value_is_not_copied();
    a_converted_value_is_owned_and_outlives_its_reader();
    values_come_as_text_and_json();
    text_and_stored_bytes_convert();
    a_sample_has_members();
    options_find_a_dataset_or_do_without();
    rows_give_the_chosen_columns();
    a_compressed_value_is_owned();
    a_refresh_leaves_the_old_reader_whole();
    a_lazy_reader_keeps_shards_that_are_replaced();
}
