/* Runs the tests of the API. The argument is the version in fks.pc. */

#include "check.h"

int main(int argc, char **argv) {
    CHECK(argc == 2 && strcmp(fks_version(), argv[1]) == 0);
    CHECK(strcmp(fks_last_error(), "") == 0 && fks_last_os_error() == 0);
    test_reading();
    test_building();
    test_errors();
    test_damage();
    return 0;
}
