/* Null pointers, bad arguments and bad files. */

#include <errno.h>

#include "check.h"

#define NULL_IS(name, call) FAILS(call, FKS_ERROR_NULL, "`" name "` is NULL")
#define INVALID(call, words) FAILS(call, FKS_ERROR_INVALID, words)

static void every_null_is_an_error(void) {
    const fks_option no_name = {NULL, "lazy"}, no_value = {"verify", NULL};
    const fks_bytes key = {S("key 1")}, no_key = {NULL, 1};
    fks_reader *reader = open_index("numbered.fks"), *other;
    fks_cursor *cursor;
    fks_builder *builder;
    fks_value value;
    uint64_t count;

    NULL_IS("path", fks_open(NULL, NULL, 0, &other));
    NULL_IS("options", fks_open("numbered.fks", NULL, 1, &other));
    NULL_IS("options[].name", fks_open("numbered.fks", &no_name, 1, &other));
    NULL_IS("options[].value", fks_open("numbered.fks", &no_value, 1, &other));
    NULL_IS("reader", fks_open("numbered.fks", NULL, 0, NULL));
    NULL_IS("data", fks_open_memory(NULL, 1, NULL, 0, &other));
    NULL_IS("options", fks_open_memory(S("a"), NULL, 1, &other));
    NULL_IS("reader", fks_open_memory(S("a"), NULL, 0, NULL));
    NULL_IS("reader", fks_refresh(NULL, &other));
    NULL_IS("newer", fks_refresh(reader, NULL));
    CHECK(!fks_key_type(NULL) && !fks_value_type(NULL) && strstr(fks_last_error(), "`reader`"));
    NULL_IS("reader", fks_count(NULL, &count, &count));
    NULL_IS("keys", fks_count(reader, NULL, &count));
    NULL_IS("records", fks_count(reader, &count, NULL));
    NULL_IS("reader", fks_metadata(NULL, "a", &value));
    NULL_IS("name", fks_metadata(reader, NULL, &value));
    NULL_IS("text", fks_metadata(reader, "a", NULL));
    NULL_IS("reader", fks_verify(NULL));

    NULL_IS("reader", fks_get(NULL, S("a"), &value));
    NULL_IS("key", fks_get(reader, NULL, 1, &value));
    NULL_IS("value", fks_get(reader, S("key 1"), NULL));
    NULL_IS("reader", fks_get_as(NULL, S("a"), FKS_TEXT, &value));
    NULL_IS("key", fks_get_as(reader, NULL, 1, FKS_TEXT, &value));
    NULL_IS("value", fks_get_as(reader, S("key 1"), FKS_TEXT, NULL));
    NULL_IS("reader", fks_contains(NULL, S("a")));
    NULL_IS("key", fks_contains(reader, NULL, 1));
    NULL_IS("reader", fks_get_many(NULL, &key, 1, FKS_STORED, &value));
    NULL_IS("keys", fks_get_many(reader, NULL, 1, FKS_STORED, &value));
    NULL_IS("keys[].data", fks_get_many(reader, &no_key, 1, FKS_STORED, &value));
    NULL_IS("values", fks_get_many(reader, &key, 1, FKS_STORED, NULL));

    NULL_IS("reader", fks_get_all(NULL, S("a"), FKS_STORED, &cursor));
    NULL_IS("key", fks_get_all(reader, NULL, 1, FKS_STORED, &cursor));
    NULL_IS("cursor", fks_get_all(reader, S("a"), FKS_STORED, NULL));
    NULL_IS("reader", fks_records(NULL, FKS_STORED, &cursor));
    NULL_IS("cursor", fks_records(reader, FKS_STORED, NULL));
    NULL_IS("reader", fks_keys(NULL, &cursor));
    NULL_IS("cursor", fks_keys(reader, NULL));
    NULL_IS("cursor", fks_next(NULL, NULL, &value));

    NULL_IS("type", fks_parse(NULL, S("1"), &value));
    NULL_IS("text", fks_parse("u32", NULL, 1, &value));
    NULL_IS("stored", fks_parse("u32", S("1"), NULL));
    NULL_IS("type", fks_format(NULL, S("1"), &value));
    NULL_IS("stored", fks_format("str", NULL, 1, &value));
    NULL_IS("text", fks_format("str", S("1"), NULL));

    NULL_IS("path", fks_builder_new(NULL, "str", "str", NULL, 0, &builder));
    NULL_IS("key_type", fks_builder_new("a.fks", NULL, "str", NULL, 0, &builder));
    NULL_IS("value_type", fks_builder_new("a.fks", "str", NULL, NULL, 0, &builder));
    NULL_IS("options", fks_builder_new("a.fks", "str", "str", NULL, 1, &builder));
    NULL_IS("builder", fks_builder_new("a.fks", "str", "str", NULL, 0, NULL));
    OK(fks_builder_new("a.fks", "str", "str", NULL, 0, &builder));
    NULL_IS("builder", fks_builder_add(NULL, S("a"), S("b")));
    NULL_IS("key", fks_builder_add(builder, NULL, 1, S("b")));
    NULL_IS("value", fks_builder_add(builder, S("a"), NULL, 1));
    NULL_IS("builder", fks_builder_finish(NULL));
    fks_builder_free(builder);

    fks_release(NULL);
    (fks_release)(NULL);
    fks_close(NULL);
    fks_cursor_free(NULL);
    fks_builder_free(NULL);
    fks_close(reader);
}

static void a_bad_key_is_not_called_absent(void) {
    const char two[8] = {2};
    const fks_bytes keys[] = {{two, 8}, {two, 8}, {two, 4}, {two, 8}};
    fks_reader *reader = open_index("wide.csv");
    fks_cursor *cursor;
    fks_value value = rubbish(), values[] = {rubbish(), rubbish(), rubbish(), rubbish()};
    INVALID(fks_get(reader, two, 4, &value), "type u64 takes 8 bytes, not 4");
    CHECK(is_zero(value));
    INVALID(fks_get_as(reader, S("2"), FKS_TEXT, &value), "8 bytes, not 1");
    INVALID(fks_contains(reader, two, 4), "8 bytes");
    INVALID(fks_get_all(reader, two, 4, FKS_STORED, &cursor), "8 bytes");
    INVALID(fks_get(reader, two, (size_t)-1, &value), "cannot have a length");
    INVALID(fks_get_many(reader, keys, (size_t)-1, FKS_STORED, values), "cannot have a length");
    /* The first two values are owned, and the library has to take them back. */
    INVALID(fks_get_many(reader, keys, 4, FKS_STORED, values), "8 bytes");
    for (size_t i = 0; i < COUNT(values); i++) CHECK(is_zero(values[i]));

    INVALID(fks_get_as(reader, two, 8, 3, &value), "unknown form 3");
    INVALID(fks_get_many(reader, keys, 1, -1, values), "unknown form -1");
    INVALID(fks_records(reader, 3, &cursor), "unknown form 3");
    INVALID(fks_parse("u32", S("-1"), &value), "\"-1\" is not a u32");
    INVALID(fks_parse("int", S("1"), &value), "unknown type \"int\"");
    INVALID(fks_format("u64", two, 4, &value), "8 bytes, not 4");
    INVALID(fks_format("tuple", S("\x09"), &value), "not a stored tuple");
    INVALID(fks_format("date", S("\xff\xff\xff\x7f"), &value), "not a stored date");
    INVALID(fks_format("row", S("\x02"), &value), "no text without its index");
    INVALID(fks_parse("row", S("{}"), &value), "no text without its index");
    CHECK(!cursor);
    fks_close(reader);
}

static void bad_options_say_the_way_out(void) {
    typedef struct {
        fks_option option;
        const char *words;
    } refusal;
    static const refusal reading[] = {
        {{"verify", "some"}, "takes full or lazy or header, not \"some\""},
        {{"keys-only", "1"}, "takes true or false"},
        {{"shards", "2"}, "unknown option \"shards\"; choose verify"},
        {{"\xff", "1"}, "not UTF-8"},
    };
    static const refusal building[] = {
        {{"duplicates", "any"}, "choose error, first, last or all"},
        {{"scheme", "paced"}, "fixed widths"},
        {{"shards", "0"}, "1 to 16384 shards"},
        {{"shards", "4294967297"}, "a whole number below 2^32"},
        {{"seed", "-1"}, "a whole number"},
        {{"memory", "1"}, "1 MiB"},
        {{"metadata.", "a"}, "unknown option"},
        {{"metadata.a", "\xff"}, "not UTF-8"},
    };
    fks_reader *reader;
    fks_builder *builder;
    for (size_t i = 0; i < COUNT(reading); i++) {
        INVALID(fks_open("numbered.fks", &reading[i].option, 1, &reader), reading[i].words);
    }
    for (size_t i = 0; i < COUNT(building); i++) {
        const refusal *bad = &building[i];
        INVALID(fks_builder_new("a.fks", "str", "str", &bad->option, 1, &builder), bad->words);
    }
    INVALID(fks_builder_new("a.fks", "f64", "str", NULL, 0, &builder), "keys cannot be");
    INVALID(fks_builder_new("a.fks", "str", "location", NULL, 0, &builder), "dataset");
    CHECK(!reader && !builder);
}

static void each_bad_file_has_its_status(void) {
    fks_reader *good = open_index("numbered.fks"), *reader = good;
    fks_builder *builder;
    FAILS(fks_open("absent.fks", NULL, 0, &reader), FKS_ERROR_IO, "absent.fks: ");
    CHECK(!reader && fks_last_os_error() == ENOENT);
    /* Success and an absent key leave the message alone. */
    const char *message = fks_last_error();
    CHECK(fks_contains(good, S("a")) == FKS_NONE && strstr(message, "absent.fks"));
    fks_close(good);

    FAILS(fks_open("api", NULL, 0, &reader), FKS_ERROR_FOREIGN, "api: not an fks index");
    CHECK(fks_last_os_error() == 0);
    FAILS(fks_open("later-version.fks", NULL, 0, &reader), FKS_ERROR_TOO_NEW, "upgrade");
    FAILS(fks_open("stale.csv", NULL, 0, &reader), FKS_ERROR_STALE, "stale.csv");
    FAILS(fks_builder_new("no/a.fks", "str", "str", NULL, 0, &builder), FKS_ERROR_IO, "no");
    CHECK(fks_open_memory(NULL, 0, NULL, 0, &reader) < 0);
}

void test_errors(void) {
    every_null_is_an_error();
    a_bad_key_is_not_called_absent();
    bad_options_say_the_way_out();
    each_bad_file_has_its_status();
}
