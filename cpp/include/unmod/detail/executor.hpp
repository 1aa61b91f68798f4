// How the core has work done on threads and samples fetched, without knowing of either.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/context.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// What one thread lends to a task.
template <class T>
struct Worker {
    Workspace memory;
    Interrupt interrupt;
    /// Returns samples that stay valid until it is called again.
    const T* (*fetch)(void* user, Range range) = nullptr;
    void* user = nullptr;

    [[nodiscard]] const T* read(Range range) const noexcept { return fetch(user, range); }

    /// One for samples that lie in memory. It keeps the address of the pointer.
    static Worker reading(const T*& samples, Workspace memory, Interrupt interrupt) noexcept {
        const auto fetch = [](void* source, Range range) {
            return *static_cast<const T**>(source) + range.first;
        };
        return {memory, interrupt, fetch, static_cast<void*>(&samples)};
    }
};

/// Independent tasks, numbered from 0.
template <class T>
struct Tasks {
    std::size_t count;
    void (*run)(void* job, std::size_t index, const Worker<T>& worker);
    void* job;

    /// Runs them in order. Returns false if interrupted.
    [[nodiscard]] bool run_on(const Worker<T>& worker) const noexcept {
        for (std::size_t i = 0; i < count && !worker.interrupt.pending(); ++i) run(job, i, worker);
        return !worker.interrupt.pending();
    }
};

template <class T>
struct Executor {
    /// Runs all the tasks, in any order. Returns false if interrupted.
    bool (*run)(void* user, Tasks<T> tasks);
    void* user;

    static Executor serial(Worker<T>& worker) noexcept {
        return {
            [](void* own, Tasks<T> tasks) { return tasks.run_on(*static_cast<Worker<T>*>(own)); },
            &worker};
    }
};

/// Calls `(job->*Step)(index, worker)` for each index below `count`. Returns false if interrupted.
template <auto Step, class T, class Job>
bool run_each(Executor<T> executor, std::size_t count, Job* job) noexcept {
    const auto run = [](void* own, std::size_t index, const Worker<T>& worker) {
        (static_cast<Job*>(own)->*Step)(index, worker);
    };
    return executor.run(executor.user, {count, run, job});
}

}  // namespace unmod::detail
