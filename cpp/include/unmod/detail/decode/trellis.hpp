// The tree of choices that the M-algorithm leaves, and the decoding read back from it.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/decode/decoding.hpp"

namespace unmod::detail {

template <class T>
struct Node {
    T departing;  ///< the sample that left the path's history here, with all its corrections
    std::int32_t parent;
    std::int32_t count;
    float density;
    float error;  ///< as in `Decoding`
    bool missing;
};

template <class T>
class Trellis {
  public:
    static constexpr std::size_t bytes(std::size_t nodes) noexcept {
        return bytes_for<Node<T>>(nodes);
    }

    Trellis(std::size_t nodes, Arena& arena) noexcept : nodes_(arena.take<Node<T>>(nodes)) {}

    void clear() noexcept { size_ = 0; }

    std::int32_t add(const Node<T>& node) noexcept {
        nodes_[size_] = node;
        return size_++;
    }

    /// Follows a path back from its last node and its history.
    Decoding<T>& trace(std::int32_t last, const T* history, std::size_t length) noexcept {
        decoding_.length = length;
        for (std::size_t i = length; i-- > 0; last = nodes_[last].parent) {
            const Node<T>& node = nodes_[last];
            const std::size_t age = length - 1 - i;
            traced_[i] = last;
            decoding_.estimate[i] =
                age < kTaps ? history[age] : nodes_[traced_[i + kTaps]].departing;
            decoding_.count[i] = node.count;
            decoding_.cost[i] = -std::log(node.density);
            decoding_.error[i] = node.error;

            decoding_.missing[i] = node.missing;
            decoding_.flags[i] = 0;
        }
        return decoding_;
    }

    /// Marks as ambiguous each place where a rival's counts move against those traced. Only samples
    /// that both take at face value are compared.
    void mark_dissent(std::int32_t rival) noexcept {
        std::size_t compared = 0;  // one past the later sample; 0 until there is one
        std::int32_t later_gap = 0;
        const auto compare = [&](std::size_t next, std::int32_t gap) {
            if (gap != later_gap) decoding_.mark_ambiguous(next, compared);
            compared = next;
            later_gap = gap;
        };
        std::size_t next = decoding_.length;
        for (; next > 0 && rival != traced_[next - 1]; --next, rival = nodes_[rival].parent) {
            if (!decoding_.missing[next - 1] && !nodes_[rival].missing)
                compare(next, nodes_[rival].count - decoding_.count[next - 1]);
        }
        compare(next, 0);
    }

  private:
    Node<T>* nodes_;
    std::int32_t size_ = 0, traced_[kLongestSearch];
    Decoding<T> decoding_;
};

}  // namespace unmod::detail
