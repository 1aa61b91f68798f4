// Memory for large result arrays.
//
// On an easy record, having the system map and zero fresh pages costs as much as all the decoding.
// So the memory of a result that has been dropped serves the next result of the same size.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace unmod::python {

/// Every use holds the GIL, which is the lock.
class Outputs {
  public:
    template <class U>
    static Array<U> make(std::size_t rows, std::size_t length) {
        const std::size_t bytes = rows * length * sizeof(U);
        if (bytes < kSmallest) return Array<U>({rows, length});
        // numpy asks for huge pages, but gets them only where they are whole and aligned.
        const std::size_t boundary = bytes < kHugePage ? 64 : kHugePage;
        auto block = std::make_unique<Block>(take(bytes + boundary));
        std::uint8_t* const start = block->mutable_data();
        std::uint8_t* const aligned =
            start + (boundary - reinterpret_cast<std::uintptr_t>(start) % boundary) % boundary;
        const py::capsule owner(block.get(), &give_back);
        [[maybe_unused]] const Block* const now_the_capsules = block.release();
        return Array<U>({rows, length}, reinterpret_cast<U*>(aligned), owner);
    }

  private:
    using Block = Array<std::uint8_t>;

    static constexpr std::size_t kSmallest = std::size_t{1} << 17;
    static constexpr std::size_t kHugePage = std::size_t{1} << 21;
    static constexpr std::size_t kMostKept = std::size_t{60} << 20;
    static constexpr std::size_t kMostBlocks = 3;  ///< one result

    /// Never destroyed, since the interpreter may be gone by then.
    static std::vector<Block>& kept() {
        static auto* const blocks = new std::vector<Block>();
        return *blocks;
    }

    /// A miss drops all that is kept, so that it never adds to a call's peak.
    static Block take(std::size_t bytes) {
        std::vector<Block>& blocks = kept();
        const auto match = std::find_if(blocks.begin(), blocks.end(), [bytes](const Block& block) {
            return extent(block, 0) == bytes;
        });
        if (match == blocks.end()) {
            blocks.clear();
            return Block(static_cast<py::ssize_t>(bytes));
        }
        Block block = std::move(*match);
        blocks.erase(match);
        return block;
    }

    static void give_back(void* pointer) {
        const std::unique_ptr<Block> block(static_cast<Block*>(pointer));
        std::size_t total = extent(*block, 0);
        for (const Block& other : kept()) total += extent(other, 0);
        if (total <= kMostKept && kept().size() < kMostBlocks) kept().push_back(std::move(*block));
    }
};

}  // namespace unmod::python
