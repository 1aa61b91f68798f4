// What a system tells of the counts beside the folded samples: a converter's fold signal, or the
// samples of other converters that watch the same signal.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unmod::detail {

inline constexpr std::size_t kMostOthers = 7;

/// Stands for a sample of which the fold signal says nothing.
inline constexpr std::int8_t kNoMark = 127;

template <class T>
struct SideInformation {
    /// Another converter, whose step is no larger than the track's.
    struct Other {
        const T* samples;
        double scale;  ///< one over its step
        double ratio;  ///< the track's step over its own
    };

    std::int64_t first = 0;  ///< the position of each array's first element
    const std::int8_t* marks = nullptr;
    bool signs = false;  ///< marks give the sign of an increment, and not just whether it is 0
    std::size_t count = 0;
    Other others[kMostOthers] = {};
    /// How far apart the others are expected to read until that is learned, in their own steps.
    float spread = 0;
};

}  // namespace unmod::detail
