// Matches the kernel tables in this build to the CPU that it runs on.
#include <initializer_list>

#include "unmod/kernels.hpp"
#include "vector_tables.hpp"

namespace unmod {

template <class T>
const Kernels<T>* kernels_for(Isa isa) noexcept {
#if defined(UNMOD_X86_KERNELS)
    __builtin_cpu_init();
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    if (isa == Isa::avx512 && avx512) return detail::vector_table<T, Isa::avx512>();
    if (isa == Isa::avx2 && avx2) return detail::vector_table<T, Isa::avx2>();
    if (isa == Isa::sse2) return detail::vector_table<T, Isa::sse2>();
#elif defined(UNMOD_NEON_KERNELS)
    if (isa == Isa::neon) return detail::vector_table<T, Isa::neon>();
#endif
    return isa == Isa::portable ? &portable_kernels<T>() : nullptr;
}

template <class T>
const Kernels<T>& best_kernels() noexcept {
    for (const Isa isa : {Isa::avx512, Isa::avx2, Isa::sse2, Isa::neon}) {
        if (const Kernels<T>* kernels = kernels_for<T>(isa)) return *kernels;
    }
    return portable_kernels<T>();
}

template <class T>
const Kernels<T>& detail::best_basic_kernels() noexcept {
#if defined(UNMOD_X86_KERNELS) || defined(UNMOD_NEON_KERNELS)
    return best_kernels<T>();
#else
    return kBasicKernels<T>;
#endif
}

template const Kernels<float>& detail::best_basic_kernels<float>() noexcept;
template const Kernels<double>& detail::best_basic_kernels<double>() noexcept;
template const Kernels<float>* kernels_for<float>(Isa) noexcept;
template const Kernels<double>* kernels_for<double>(Isa) noexcept;
template const Kernels<float>& best_kernels<float>() noexcept;
template const Kernels<double>& best_kernels<double>() noexcept;

}  // namespace unmod
