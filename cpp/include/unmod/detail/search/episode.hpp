// One episode of beam search after decoded samples: a first try, second opinions if that leaves a
// doubt, and the verdict on the best.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/search/models.hpp"
#include "unmod/detail/search/tools.hpp"
#include "unmod/detail/search/upsets.hpp"

namespace unmod::detail {

template <class T>
class Episode {
  public:
    /// Searches [start, stop), after the decoded samples [known, start).
    Episode(const Track<T>& track, Index known, Index start, Index stop, Models<T>& models,
            Tools<T>& tools) noexcept
        : track_(track),
          models_(models),
          tools_(tools),
          known_(known),
          start_(start),
          stop_(stop),
          last_(stop - start < 2 * kLookahead || stop == track.end()) {
        constexpr Index memory = 512;
        const Index lately = std::max(known + 1, start - memory);
        for (Index n = lately; n < start && !folding_; ++n) folding_ = track.increment(n) != 0;
        outrunning_ = track.outruns_unwrap(lately, start);
    }

    /// The verdict's decoding stays valid until the next episode.
    Verdict<T> run() noexcept {
        // Log odds in favour of a second try: a wider beam wins ties, and the user's band close
        // calls.
        constexpr float tie = 1e-3F, hint_credit = 8;
        const bool loud_and_steady = std::isinf(models_.motion());
        const Experts<T>& learned = models_.experts(track_);
        verdict_ = attempt(learned, false);
        tools_.best = *verdict_.decoding;
        if (!verdict_.clean && tools_.beam.crowded()) try_again(learned, tie);
        if (!verdict_.clean)
            try_again(models_.band_experts(),
                      models_.hinted() && !loud_and_steady ? hint_credit : 0);
        weigh_upsets(loud_and_steady);
        verdict_.decoding = &tools_.best;
        return verdict_;
    }

  private:
    Verdict<T> attempt(const Experts<T>& experts, bool wide) noexcept {
        tools_.beam.start_warm(track_, known_, start_, experts, wide);
        for (Index n = start_; n < stop_; ++n) tools_.beam.step(experts);
        // Where a signal has not folded, or not outrun numpy.unwrap, a close call goes that way.
        constexpr float favour = 30;
        return judge(tools_.beam.decide(folding_ ? 1 : favour, outrunning_ ? 1 : favour), last_);
    }

    void try_again(const Experts<T>& experts, float credit) noexcept {
        const Verdict<T> other = attempt(experts, true);
        if (other.decoding->excess_over(tools_.best) >= (other.lost ? 0 : credit)) return;
        verdict_ = other;
        tools_.best.replace_with(*other.decoding);
    }

    /// After a splice the search can settle on a periodic error, which the models would then learn.
    /// So if a steady signal stays changed after an upset that is doubtful, or cannot be an onset,
    /// it counts as lost.
    void weigh_upsets(bool loud_and_steady) noexcept {
        const Usual usual{static_cast<float>(models_.usual_variance()),
                          static_cast<float>(models_.motion()), folding_, models_.steady()};
        Upsets<T> upsets(tools_.best, usual);
        const std::size_t first = upsets.doubt();
        const bool suspect = loud_and_steady || (usual.steady && !verdict_.clean && !last_);
        if (first >= verdict_.count || !suspect || upsets.subside()) return;
        verdict_.count = first;
        verdict_.lost = true;
    }

    const Track<T>& track_;
    Models<T>& models_;
    Tools<T>& tools_;
    Index known_, start_, stop_;
    bool last_;
    bool folding_ = false, outrunning_ = false;  ///< lately
    Verdict<T> verdict_ = {};
};

}  // namespace unmod::detail
