// The tree of choices that the M-algorithm leaves, and the decoding read back from it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

inline constexpr std::size_t kLongestSearch = 256;

template <class T>
struct Node {
    T departing;  ///< the sample that left the path's history here, with all its corrections
    std::int32_t parent;
    std::int32_t count;
    float density;
    float error;       ///< of the predictor that the path favours
    float innovation;  ///< the squared error of the predictor that led before the search
    bool missing;
};

/// The winning path. Counts and estimates are measured from the sample before `start`.
template <class T>
struct Decoding {
    /// A spoiled sample this close to the truth, in steps, is only noisy.
    static constexpr T kTolerable = T(0.08);

    struct Step {
        T estimate;
        std::int32_t count;
        std::int32_t node;
        float cost;  ///< minus the log density; a stretch of noise scores 0 or more
        float error;
        float innovation;
        bool missing;
        bool contested = false;
        bool strained = false;
    };

    Index start = 0;
    T origin = 0;
    std::size_t length = 0;
    Step steps[kLongestSearch];

    /// Steps [first, last) hold every place where two decodings of the same samples differ.
    struct Dispute {
        std::size_t first, last;
    };

    [[nodiscard]] Dispute dispute(const Decoding& other) const noexcept {
        Dispute found{length, 0};
        std::int32_t gap = 0;
        for (std::size_t i = 0; i < length; ++i) {
            const std::int32_t before = gap;
            if (!steps[i].missing && !other.steps[i].missing)
                gap = steps[i].count - other.steps[i].count;
            if (gap != before || steps[i].missing != other.steps[i].missing)
                found = {std::min(found.first, i), i + 1};
        }
        return found;
    }

    [[nodiscard]] float cost(std::size_t from, std::size_t to) const noexcept {
        float total = 0;
        for (std::size_t i = from; i < std::min(to, length); ++i) total += steps[i].cost;
        return total;
    }

    void contest(std::size_t from, std::size_t to) noexcept {
        for (std::size_t i = from; i < to; ++i) steps[i].contested = true;
    }

    /// Takes the choices of another decoding of the same samples. The innovations are kept, since
    /// only the first search has the predictor that led before.
    void replace_with(const Decoding& other) noexcept {
        for (std::size_t i = 0; i < length; ++i) {
            const float innovation = steps[i].innovation;
            steps[i] = other.steps[i];
            steps[i].innovation = innovation;
        }
    }

    /// Writes the first `count` steps into the track.
    void commit(const Track<T>& track, std::size_t count) const noexcept {
        std::int32_t before = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const Index n = start + to_index(i);
            const Step& step = steps[i];
            std::int32_t now = step.count;
            std::uint8_t flags = step.contested ? flag::kContested : 0;
            if (step.strained) flags |= flag::kStrained;
            if (step.missing) {
                const T seen = track.present(n) ? track.sample(n) : T(0);
                const T offset = step.estimate - (seen - origin) * track.scale;
                now = nearest_count(offset);
                const T repair = std::clamp(offset - static_cast<T>(now), T(-1), T(1));
                track.fills[track.slot(n)] =
                    seen + (std::isnan(repair) ? T(0) : repair) / track.scale;
                flags |= flag::kFilled;
                if (!track.present(n) || std::abs(repair) > kTolerable) flags |= flag::kMissing;
            }
            track.set_increment(n, now - before);
            track.flags_at(n) = flags;
            before = now;
        }
    }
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
            const T estimate =
                age < kTaps ? history[age] : nodes_[decoding_.steps[i + kTaps].node].departing;
            decoding_.steps[i] = {estimate,   node.count,      last,        -std::log(node.density),
                                  node.error, node.innovation, node.missing};
        }
        return decoding_;
    }

    /// Contests each place where a rival's counts move against those traced. Only samples that both
    /// take at face value are compared.
    void mark_dissent(std::int32_t rival) noexcept {
        std::size_t compared = 0;  // one past the later sample; 0 until there is one
        std::int32_t later_gap = 0;
        const auto compare = [&](std::size_t next, std::int32_t gap) {
            if (gap != later_gap) {
                for (std::size_t i = next; i < compared; ++i) decoding_.steps[i].contested = true;
            }
            compared = next;
            later_gap = gap;
        };
        std::size_t next = decoding_.length;
        for (; next > 0 && rival != decoding_.steps[next - 1].node;
             --next, rival = nodes_[rival].parent) {
            const auto& step = decoding_.steps[next - 1];
            if (!step.missing && !nodes_[rival].missing)
                compare(next, nodes_[rival].count - step.count);
        }
        compare(next, 0);
    }

  private:
    Node<T>* nodes_;
    std::int32_t size_ = 0;
    Decoding<T> decoding_;
};

}  // namespace unmod::detail
