// Chooses the instruction set that the module's calls use.
#include <pybind11/stl.h>

#include <atomic>
#include <string>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace unmod::python {
namespace {

constexpr std::pair<const char*, Isa> kNames[] = {{"portable", Isa::portable},
                                                  {"neon", Isa::neon},
                                                  {"sse2", Isa::sse2},
                                                  {"avx2", Isa::avx2},
                                                  {"avx512", Isa::avx512}};

std::atomic<Isa> active{Isa::portable};

/// Narrowest first.
std::vector<std::string> available_isas() {
    std::vector<std::string> names;
    for (const auto& [name, isa] : kNames) {
        if (kernels_for<float>(isa) != nullptr) names.emplace_back(name);
    }
    return names;
}

void select_isa(const std::string& wanted) {
    for (const auto& [name, isa] : kNames) {
        if (wanted == name && kernels_for<float>(isa) != nullptr) {
            active = isa;
            return;
        }
    }
    throw std::invalid_argument("this machine does not run the instruction set " + wanted);
}

std::string selected_isa() {
    for (const auto& [name, isa] : kNames) {
        if (isa == active) return name;
    }
    return {};
}

}  // namespace

Isa active_isa() { return active; }

void bind_isa(py::module_& module) {
    select_isa(available_isas().back());
    module.def("available_isas", &available_isas);
    module.def("select_isa", &select_isa);
    module.def("selected_isa", &selected_isa);
}

}  // namespace unmod::python
