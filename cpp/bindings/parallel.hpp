// Runs independent tasks on threads, with the GIL released and Ctrl-C still answered.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <future>
#include <mutex>
#include <vector>

#include "bindings.hpp"
#include "unmod/detail/executor.hpp"

namespace unmod::python {

/// The first failure among a set of threads, which also tells the others to stop.
class Team {
  public:
    static constexpr std::chrono::milliseconds kSignalInterval{50};

    /// Only the calling thread may run Python's signal handlers, so only it is the `leader`.
    Interrupt interrupt(bool leader) {
        if (leader)
            return {[](void* team) { return static_cast<Team*>(team)->poll_signals(); }, this};
        return {[](void* team) { return static_cast<Team*>(team)->stopped_.load(); }, this};
    }

    void fail() noexcept {
        const std::scoped_lock lock(mutex_);
        if (!failure_) failure_ = std::current_exception();
        stopped_ = true;
    }

    void rethrow() const {
        if (failure_) std::rethrow_exception(failure_);
    }

  private:
    using Clock = std::chrono::steady_clock;

    bool poll_signals() noexcept {
        if (stopped_ || Clock::now() - last_poll_ < kSignalInterval) return stopped_;
        try {
            const py::gil_scoped_acquire gil;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        } catch (...) {
            fail();
        }
        last_poll_ = Clock::now();
        return stopped_;
    }

    std::atomic<bool> stopped_{false};
    std::mutex mutex_;
    std::exception_ptr failure_;
    Clock::time_point last_poll_ = Clock::now();
};

/// Calls `work(interrupt)` on this thread and on `threads - 1` others. Not a template, since
/// futures are slow to compile.
inline void run_team(std::size_t threads, const std::function<void(Interrupt)>& work) {
    Team team;
    const auto attempt = [&](bool leader) {
        try {
            work(team.interrupt(leader));
        } catch (...) {
            team.fail();
        }
    };
    {
        const py::gil_scoped_release release;
        std::vector<std::future<void>> helpers;
        for (std::size_t i = 1; i < threads; ++i)
            helpers.push_back(std::async(std::launch::async, attempt, false));
        attempt(true);
        for (const auto& helper : helpers) {
            while (helper.wait_for(Team::kSignalInterval) != std::future_status::ready) {
                static_cast<void>(team.interrupt(true).pending());
            }
        }
    }
    team.rethrow();
}

inline int no_state() { return 0; }

/// Calls `task(index, state, interrupt)` for each index, where each thread has one `state` from
/// `make_state()`. Call it with the GIL held. Neither callable may touch Python.
template <class MakeState, class Task>
void parallel_for(std::size_t count, std::size_t workers, MakeState make_state, Task task) {
    const std::size_t threads = std::max<std::size_t>(std::min(workers, count), 1),
                      share = (count + threads - 1) / threads;
    std::atomic<std::size_t> next{0};
    run_team(threads, [&](Interrupt interrupt) {
        auto state = make_state();
        for (std::size_t turn = next++; turn < share * threads && !interrupt.pending();
             turn = next++) {
            // Tasks that run at once lie far apart, since two that touch one fresh page both clear
            // it.
            const std::size_t index = turn % threads * share + turn / threads;
            if (index < count) task(index, state, interrupt);
        }
    });
}

/// Calls `job(executor)`, whose tasks are shared among threads. Each thread has one state from
/// `make_state()`, and `make_worker(state, interrupt)` is what it lends to a task.
template <class T, class MakeState, class MakeWorker, class Job>
void with_threads(std::size_t workers, MakeState make_state, MakeWorker make_worker, Job job) {
    std::exception_ptr failure;
    auto run = [&](detail::Tasks<T> tasks) {
        try {
            parallel_for(tasks.count, workers, make_state,
                         [&](std::size_t i, auto& state, Interrupt interrupt) {
                             tasks.run(tasks.job, i, make_worker(state, interrupt));
                         });
        } catch (...) {
            failure = std::current_exception();
        }
        return !failure;
    };
    const auto call = [](void* own, detail::Tasks<T> tasks) {
        return (*static_cast<decltype(run)*>(own))(tasks);
    };
    const Status status = job(detail::Executor<T>{call, &run});
    if (failure) std::rethrow_exception(failure);
    check(status);
}

}  // namespace unmod::python
