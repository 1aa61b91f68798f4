// Runs every test, and counts allocations for those that forbid them.
#include <cstdio>
#include <cstdlib>
#include <new>

#include "harness.hpp"

namespace {

const test::Case* first_case = nullptr;
int failed_checks = 0;
std::size_t allocation_count = 0;

}  // namespace

void* operator new(std::size_t size) {
    ++allocation_count;
    if (void* const memory = std::malloc(size > 0 ? size : 1)) return memory;
    throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

namespace test {

Case::Case(const char* case_name, void (*body)()) noexcept
    : name(case_name), run(body), next(first_case) {
    first_case = this;
}

void check(bool passed, const char* expression, const char* file, int line) {
    if (passed) return;
    ++failed_checks;
    std::printf("%s:%d: %s\n", file, line, expression);
}

std::size_t allocations() { return allocation_count; }

}  // namespace test

int main() {
    int passed = 0, failed = 0;
    for (const test::Case* each = first_case; each != nullptr; each = each->next) {
        const int before = failed_checks;
        each->run();
        ++(failed_checks == before ? passed : failed);
        std::printf("%s %s\n", failed_checks == before ? "ok  " : "FAIL", each->name);
    }
    std::printf("%d passed, %d failed\n", passed, failed);
    return failed == 0 && passed > 0 ? 0 : 1;
}
