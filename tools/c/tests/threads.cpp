// Threads share each kind of handle, from C++.

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "check.h"

namespace {

constexpr unsigned THREADS = 4, RECORDS = 4000;

using Reader = std::unique_ptr<fks_reader, decltype(&fks_close)>;
using Cursor = std::unique_ptr<fks_cursor, decltype(&fks_cursor_free)>;

template <typename Work> void together(Work work) {
    std::atomic<unsigned> ready(0);
    std::vector<std::thread> threads;
    for (unsigned id = 0; id < THREADS; id++) {
        threads.emplace_back([&, id] {
            for (ready++; ready < THREADS;) std::this_thread::yield();
            work(id);
        });
    }
    for (auto &thread : threads) thread.join();
}

void one_builder(const char *path, fks_option option) {
    fks_builder *builder;
    OK(fks_builder_new(path, "str", "str", &option, 1, &builder));
    together([&](unsigned id) {
        char key[NUMBERED], value[NUMBERED];
        for (unsigned n = id; n < RECORDS; n += THREADS) {
            OK(fks_builder_add(builder, key, nth_key(key, n), value, nth_value(value, n)));
        }
    });
    std::atomic<unsigned> finished(0);
    together([&](unsigned) { finished += fks_builder_finish(builder) == FKS_OK; });
    CHECK(finished == 1);
    fks_builder_free(builder);
}

// Lazily, so that the threads race to check blocks and to open shards.
Reader open_lazily(const char *path) {
    const fks_option lazy = {"verify", "lazy"};
    fks_reader *reader;
    OK(fks_open(path, &lazy, 1, &reader));
    return Reader(reader, fks_close);
}

void one_reader(const char *path) {
    Reader reader = open_lazily(path);
    std::vector<std::vector<fks_value>> kept(THREADS);
    together([&](unsigned id) {
        char key[NUMBERED];
        for (unsigned n = 0; n < RECORDS; n++) {
            const fks_bytes batch = {key, nth_key(key, n)};
            fks_value value;
            OK(id % 2 ? fks_get(reader.get(), key, batch.len, &value)
                      : fks_get_many(reader.get(), &batch, 1, FKS_TEXT, &value));
            kept[id].push_back(value);
        }
    });
    // Each value is still good after all later calls, and another thread may release it.
    together([&](unsigned id) {
        std::vector<fks_value> &values = kept[(id + 1) % THREADS];
        for (unsigned n = 0; n < RECORDS; n++) {
            CHECK(is_nth_value(values[n], n));
            fks_release(&values[n]);
        }
    });
}

void one_cursor(const char *path) {
    fks_cursor *started;
    OK(fks_records(open_lazily(path).get(), FKS_STORED, &started));
    Cursor cursor(started, fks_cursor_free);
    std::vector<std::atomic<unsigned>> seen(RECORDS);
    together([&](unsigned) {
        fks_bytes key;
        fks_value value;
        while (fks_next(cursor.get(), &key, &value) == FKS_OK) {
            const std::string text(static_cast<const char *>(key.data), key.len);
            const auto n = static_cast<unsigned>(std::stoul(text.substr(4)));
            CHECK(is_nth_value(value, n));
            seen.at(n)++;
            fks_release(&value);
        }
    });
    for (auto &times : seen) CHECK(times == 1);
}

void each_thread_has_its_own_error() {
    std::atomic<unsigned> failed(0);
    together([&](unsigned id) {
        const std::string path = "absent-" + std::to_string(id);
        fks_reader *reader;
        CHECK(*fks_last_error() == 0 && fks_open(path.c_str(), nullptr, 0, &reader) == FKS_ERROR_IO);
        const char *message = fks_last_error();
        for (failed++; failed < THREADS;) std::this_thread::yield();
        CHECK(std::string(message).find(path) == 0);
    });
}

} // namespace

int main() {
    const fks_option kinds[] = {{"scheme", "packed"}, {"shards", "8"}, {"compress", "true"}};
    for (const fks_option &kind : kinds) {
        const std::string path = std::string("threads-") + kind.name + ".fks";
        one_builder(path.c_str(), kind);
        one_reader(path.c_str());
        one_cursor(path.c_str());
    }
    each_thread_has_its_own_error();
}
