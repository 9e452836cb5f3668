/* Prints the value of a key, in an index of any kind.
 *
 *     cc example.c -o example $(pkg-config --cflags --libs fks)
 *     ./example FILE KEY
 *
 * The exit status is 0, 1 if the key is absent, or 2 for an error.
 */

#include <fks.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: example FILE KEY\n");
        return 2;
    }

    /* For one lookup, read and check only the pages that it needs. */
    const fks_option options[] = {{"verify", "lazy"}, {"access", "cold"}};
    fks_reader *reader = NULL;
    fks_value key = {NULL, 0, NULL}, value = {NULL, 0, NULL};

    int status = fks_open(argv[1], options, 2, &reader);
    if (status == FKS_OK) status = fks_parse(fks_key_type(reader), argv[2], strlen(argv[2]), &key);
    if (status == FKS_OK) status = fks_get_as(reader, key.data, key.len, FKS_TEXT, &value);

    if (status == FKS_OK) {
        fwrite(value.data, 1, value.len, stdout);
        putchar('\n');
    } else if (status == FKS_NONE) {
        fprintf(stderr, "%s: no such key\n", argv[2]);
    } else {
        fprintf(stderr, "%s\n", fks_last_error());
    }

    fks_release(&value);
    fks_release(&key);
    fks_close(reader);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("standard output");
        return 2;
    }
    return status < 0 ? 2 : status;
}
