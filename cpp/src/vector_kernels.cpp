// Compiled once for each instruction set, with UNMOD_ISA naming it and the flags that enable it.
#include "vector_lanes.hpp"
#include "vector_tables.hpp"

namespace unmod::detail {
namespace {

constexpr Isa kIsa = Isa::UNMOD_ISA;

// Being in an unnamed namespace, the tag keeps every kernel built on it inside this object file.
struct Tag {
    static constexpr std::size_t kBytes = kIsa == Isa::avx512 ? 64 : (kIsa == Isa::avx2 ? 32 : 16);
};

}  // namespace

template <class T, Isa Set>
const KernelTable<T>* vector_table() noexcept {
    static constexpr KernelTable<T> table = make_table<T, Tag>();
    return &table;
}

template const KernelTable<float>* vector_table<float, kIsa>() noexcept;
template const KernelTable<double>* vector_table<double, kIsa>() noexcept;

}  // namespace unmod::detail
