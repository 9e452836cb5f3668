/* fks.h: read and build immutable, memory-mapped key-value files.
 *
 * For C99 and C++11 or later. Link with `pkg-config --cflags --libs fks`.
 *
 * STATUS. A function that returns int gives FKS_OK, FKS_NONE where it says so, or a negative
 * error. Test for `< 0`, since later releases may add errors. fks_last_error() has the message.
 * Unless the status is FKS_OK, each output is NULL or zero, and so safe to release.
 *
 * POINTERS. What you pass in stays yours, and is not used after the call returns; the one
 * exception is fks_open_memory(). A NULL is FKS_ERROR_NULL, but where a function allows it, and
 * for bytes or an array of length 0. Functions that close, free or release ignore NULL.
 *
 * THREADS. Any number of threads may use one handle at once. A reader takes no lock for a lookup
 * in a local index; calls on one cursor or one builder take turns. Free a handle once, after
 * every other call on it has returned.
 *
 * TYPES. An index records the types of its keys and values, which have the names that the fks
 * command uses. Keys and values pass as their stored bytes:
 *
 *     bytes, hex          any bytes
 *     str                 UTF-8, without a final NUL
 *     u32, u64, i64, f64  the number, little-endian; f64 is for values only
 *     fixed:N             exactly N bytes
 *     none                no bytes: the value in a set
 *     json                one JSON value in UTF-8; for values only
 *     vec:f32:N and such  N numbers, little-endian; for values only
 *     uuid, date, tuple   as format-spec.md defines them
 *     sample              named members, from a WebDataset; for values only. See fks_member()
 *     row                 typed columns; for values only. Read it as FKS_JSON
 *
 * fks_parse() makes stored bytes from text, for all but a row, and FKS_TEXT and fks_format() do
 * the reverse. Stored bytes may not be aligned: read a number with memcpy().
 */

#ifndef FKS_H
#define FKS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status and errors ---- */

enum {
    FKS_OK = 0,
    /* No error: the key is absent, the cursor is at its end, or there is nothing newer. */
    FKS_NONE = 1,
    /* A pointer is NULL, and may not be. */
    FKS_ERROR_NULL = -1,
    /* An argument, an option or a record cannot be used. */
    FKS_ERROR_INVALID = -2,
    /* A read or a write failed. See also fks_last_os_error(). */
    FKS_ERROR_IO = -3,
    /* The file is something other than an index. */
    FKS_ERROR_FOREIGN = -4,
    /* The file is damaged, or ends early. */
    FKS_ERROR_CORRUPT = -5,
    /* The file needs a later release of this library. */
    FKS_ERROR_TOO_NEW = -6,
    /* A shard or a dataset is missing, or is not the one that the index was built with. */
    FKS_ERROR_STALE = -7,
    /* A key came twice, and the option "duplicates" allows no such thing. */
    FKS_ERROR_DUPLICATE = -8,
    /* Something is past a limit of the format. */
    FKS_ERROR_TOO_LARGE = -9,
    /* A fault of this library: a Rust panic, caught. Free the handle, and please report it. */
    FKS_ERROR_INTERNAL = -10
};

/* The message of the calling thread's latest error, in UTF-8; "" before the first. Never NULL.
 * The library owns it, until the thread's next error or its end. */
const char *fks_last_error(void);

/* The system's number (errno) for the calling thread's latest error, or 0 if it has none. */
int fks_last_os_error(void);

/* The release of the library, such as "1.0.0". The string is static. */
const char *fks_version(void);

/* ---- Keys, values and options ---- */

/* Bytes that someone else owns. */
typedef struct fks_bytes {
    const void *data;
    size_t len;
} fks_bytes;

/* Bytes that the library hands out. Never write to them. `data` is NULL only if there is no
 * value: an empty value has a `len` of 0 and some other pointer.
 *
 * If `owner` is NULL, the bytes are borrowed from the mapped file, and last until the reader is
 * closed. Otherwise they had to be decompressed, fetched or converted. They are then yours, even
 * after the reader is closed, until you release them, on any thread.
 *
 * So that a program reads every kind of index: call fks_release() once on each value, and use
 * none after fks_close(). A function overwrites its output without releasing what was there. */
typedef struct fks_value {
    const void *data;
    size_t len;
    void *owner;
} fks_value;

/* Frees the bytes of an owned value, and zeroes it. Does nothing to any other value. */
void fks_release(fks_value *value);

/* Spares a borrowed value the call. */
static inline void fks_release_if_owned(fks_value *value) {
    if (value && value->owner) fks_release(value);
}
#define fks_release(value) fks_release_if_owned(value)

/* The forms of a value. Text and JSON are always owned, and a NUL follows their `len` bytes.
 * Text may hold NULs itself, if the value does. */
enum {
    FKS_STORED = 0, /* the bytes of fks_value_type(), without a copy if the file holds them */
    FKS_TEXT = 1,   /* as `fks get` prints it, without the newline */
    FKS_JSON = 2    /* one line of JSON: what `fks get --json` prints as "value" */
};

/* Turns text, such as "42" for the type "u64", into stored bytes, which you own. */
int fks_parse(const char *type, const char *text, size_t len, fks_value *stored);

/* Turns stored bytes, such as a cursor's key, into text, which you own. A NUL follows it.
 * Bytes that are no value of the type are FKS_ERROR_INVALID. */
int fks_format(const char *type, const void *stored, size_t len, fks_value *text);

/* Finds the member `name`, such as "jpg", in the stored bytes of a sample. FKS_NONE if it has
 * none. `content` points into `sample`. */
int fks_member(const void *sample, size_t len, const char *name, fks_bytes *content);

/* The same for the member `at`, counted from 0. No NUL follows its name. */
int fks_member_at(const void *sample, size_t len, size_t at, fks_bytes *name, fks_bytes *content);

/* One setting, such as {"verify", "lazy"}. Of two with one name the later holds, but for
 * "column". An unknown name or value is FKS_ERROR_INVALID. */
typedef struct fks_option {
    const char *name;
    const char *value;
} fks_option;

/* ---- Reading ---- */

typedef struct fks_reader fks_reader;

/* Opens an index, a folder of shards, or a dataset that has an index beside it. Close `*reader`
 * with fks_close(). `path` is in the system's own bytes; on Windows, in UTF-8.
 *
 * Files are mapped. Nothing may write to or truncate them while they are open, or the process
 * can get SIGBUS. To replace or remove them is fine, and a builder only ever replaces.
 *
 *     verify     full (default)  check every checksum now, which reads the whole index
 *                lazy            check each block when a lookup first reads it
 *                header          check no more; a damaged file may then give wrong answers
 *     access     warm (default)  read ahead, for many lookups
 *                cold            read single pages, for a few lookups or a huge file
 *     dataset    a path          where the dataset is, if not in or below the index's folder
 *     keys-only  true, false     read the index as a set of keys, and open no dataset
 *     column     a name          of rows, give only this column; repeat it for several
 *
 * `path` may also be a URL: http://, https://, s3://, gs:// or az://. docs/remote.md has more.
 *
 *     storage.NAME  a credential, a header or a limit, such as storage.bearer_token
 *     preload       true, false: fetch the array now, which saves each lookup a round trip
 *     cache         how many bytes of fetched blocks to keep; 64 MiB by default
 */
int fks_open(const char *path, const fks_option *options, size_t count, fks_reader **reader);

/* Opens an index that is in memory, at any alignment, without a copy. The bytes stay yours. They
 * must not change or go away until the reader is closed and its cursors are freed. */
int fks_open_memory(const void *data, size_t len, const fks_option *options, size_t count,
                    fks_reader **reader);

/* Opens what is published at the reader's path now, as a second reader with the same options.
 * FKS_NONE if that is still the same index. The first reader stays as it is. */
int fks_refresh(const fks_reader *reader, fks_reader **newer);

/* Closes a reader. Its files stay mapped, and its borrowed values good, while it has cursors. */
void fks_close(fks_reader *reader);

/* The names of the types. The reader owns them, until it is closed. NULL for a NULL reader. */
const char *fks_key_type(const fks_reader *reader);
const char *fks_value_type(const fks_reader *reader);

/* The number of distinct keys, and of records: more, if a key has several values. */
int fks_count(const fks_reader *reader, uint64_t *keys, uint64_t *records);

/* The text that the builder stored under `name`, which you own. A NUL follows it. FKS_NONE if
 * there is none. */
int fks_metadata(const fks_reader *reader, const char *name, fks_value *text);

/* Checks every byte of the index, and of its dataset. */
int fks_verify(const fks_reader *reader);

/* The stored value of a key; its first, if it has several. FKS_NONE if the key is absent.
 *
 * In every lookup, a key whose length the key type rules out, such as 4 bytes for a u64, is
 * FKS_ERROR_INVALID. */
int fks_get(const fks_reader *reader, const void *key, size_t len, fks_value *value);

/* The same in any form: FKS_STORED, FKS_TEXT or FKS_JSON. */
int fks_get_as(const fks_reader *reader, const void *key, size_t len, int form, fks_value *value);

/* FKS_OK if the key is there, and FKS_NONE if not. This reads no dataset. */
int fks_contains(const fks_reader *reader, const void *key, size_t len);

/* Looks up `count` keys, and fills as many `values`, in the same order. The two arrays must not
 * overlap. An absent key gets a value whose `data` is NULL, and the status is still FKS_OK. After
 * an error no value is left to release.
 *
 * With some hundreds of keys this is several times as fast as a loop, and far faster if the bytes
 * must come from a disk or a network. */
int fks_get_many(const fks_reader *reader, const fks_bytes *keys, size_t count, int form,
                 fks_value *values);

/* ---- Cursors ---- */

typedef struct fks_cursor fks_cursor;

/* Each of these three starts a cursor. Free `*cursor` with fks_cursor_free(). */

/* Every value of a key, in the order of insertion. For an absent key the status is FKS_OK, and
 * the cursor is empty. */
int fks_get_all(const fks_reader *reader, const void *key, size_t len, int form,
                fks_cursor **cursor);

/* Every record, in the order of the index. The values of one key come together. */
int fks_records(const fks_reader *reader, int form, fks_cursor **cursor);

/* Every key once, with an empty value. This reads no dataset. */
int fks_keys(const fks_reader *reader, fks_cursor **cursor);

/* The next record, or FKS_NONE at the end. Either output may be NULL, if you do not want it.
 * The key is in its stored form, and lasts until the cursor is freed. The value is as any other.
 * Threads that share a cursor get each record once between them. After an error the cursor gives
 * that error for ever, so that a scan cannot seem complete. */
int fks_next(fks_cursor *cursor, fks_bytes *key, fks_value *value);

void fks_cursor_free(fks_cursor *cursor);

/* ---- Building ---- */

typedef struct fks_builder fks_builder;

/* Starts an index that is to be published at `path`. Free `*builder` with fks_builder_free().
 *
 *     duplicates     error (default), first, last or all: what to keep of a key that comes again
 *     compress       true, or false (default): zstd for each value, with a trained dictionary
 *     scheme         packed (default), paced, classic, square or fks84
 *     seed           where the search for hash functions starts; 0 by default
 *     shards         write a folder of this many shards, 1 to 16384
 *     threads        how many to use; 0, the default, is one for each core
 *     memory         spill to temporary files beyond this many bytes; 1 GiB by default
 *     temp-dir       where to spill; by default beside `path`
 *     metadata.NAME  any UTF-8 text, for fks_metadata() to find under NAME
 *     storage.NAME   as for fks_open(), if `path` is a URL in a bucket
 *
 * Numbers are plain decimal digits. */
int fks_builder_new(const char *path, const char *key_type, const char *value_type,
                    const fks_option *options, size_t count, fks_builder **builder);

/* Copies one record, given as stored bytes. A key may be up to 1 MiB long, and a value up to
 * 4 GiB - 1. After an error the record is left out, and the builder can go on. */
int fks_builder_add(fks_builder *builder, const void *key, size_t key_len, const void *value,
                    size_t value_len);

/* Builds the index, syncs it, and atomically replaces what is at the path. Duplicates are found
 * here. Whatever the status, all that is left to do with the builder is to free it. */
int fks_builder_finish(fks_builder *builder);

/* Frees a builder. One that has not finished leaves no trace. */
void fks_builder_free(fks_builder *builder);

#ifdef __cplusplus
}
#endif

#endif
