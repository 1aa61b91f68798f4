// Reads and writes lines of plain numbers in bulk. Other lines are declined, and left to Python's
// careful way.
#include <pybind11/stl.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bindings.hpp"

namespace unmod::python {
namespace {

bool is_blank(char mark) noexcept { return mark == ' ' || mark == '\t'; }

/// Returns the end of the number, or `at` if there is none. A line break follows it somewhere.
const char* read_number(const char* at, [[maybe_unused]] const char* end, double& value) {
    const char* const first = *at == '+' && at[1] != '-' ? at + 1 : at;
    const char lead = *first == '-' ? first[1] : *first;
    if (lead != '.' && (lead < '0' || lead > '9')) return at;
#ifdef __cpp_lib_to_chars
    const auto [stop, error] = std::from_chars(first, end, value);
    return error == std::errc() ? stop : at;
#else  // a library that cannot read floats this way; Python's own reader is some times slower
    char* stop = nullptr;
    value = PyOS_string_to_double(first, &stop, nullptr);
    PyErr_Clear();
    return stop == first ? at : stop;
#endif
}

class TableReader {
  public:
    /// A `separator` of ' ' stands for runs of blanks.
    TableReader(std::string_view text, char separator, const std::vector<bool>& numeric)
        : at_(text.data()), end_(at_ + text.size()), separator_(separator), numeric_(numeric) {}

    /// The values row by row, with NaN for an empty cell.
    std::optional<std::vector<double>> read() {
        values_.reserve(static_cast<std::size_t>(end_ - at_) / 8);
        while (at_ < end_) {
            if (!read_line()) return std::nullopt;
        }
        return std::move(values_);
    }

  private:
    void skip_blanks() noexcept {
        while (is_blank(*at_) && (*at_ != separator_ || separator_ == ' ')) ++at_;
    }

    bool read_line() {
        bool any = false;
        skip_blanks();
        if (std::string_view("#;%!/").find(*at_) != std::string_view::npos) return false;
        for (const bool numeric : numeric_) {
            if (*at_ == '\n' && separator_ == ' ') return false;
            const char* const cell = at_;
            if (numeric) {
                double value = std::numeric_limits<double>::quiet_NaN();
                at_ = read_number(at_, end_, value);
                any = any || at_ != cell;
                values_.push_back(value);
            } else {
                while (!ends_cell(*at_) && *at_ != '"' && *at_ != '#' && *at_ != '!') ++at_;
            }
            if (!finish_cell()) return false;
        }
        while (*at_ == separator_ || is_blank(*at_)) ++at_;
        return *at_++ == '\n' && any;
    }

    [[nodiscard]] bool ends_cell(char mark) const noexcept {
        return mark == separator_ || mark == '\n' || (separator_ == ' ' && is_blank(mark));
    }

    bool finish_cell() noexcept {
        if (separator_ != ' ') skip_blanks();
        if (!ends_cell(*at_)) return false;
        if (*at_ != '\n') ++at_;
        skip_blanks();
        return true;
    }

    const char *at_, *end_;
    char separator_;
    const std::vector<bool>& numeric_;
    std::vector<double> values_;
};

py::object parse_table(std::string_view text, char separator, const std::vector<bool>& numeric) {
    if (text.empty() || text.back() != '\n') return py::none();
    const auto values = TableReader(text, separator, numeric).read();
    if (!values) return py::none();
    return py::array_t<double>(static_cast<py::ssize_t>(values->size()), values->data());
}

/// The line breaks, and whether there is a control character that no text has.
std::pair<std::size_t, bool> scan_text(std::string_view text) {
    // A block's count fits in a byte, so the loop runs on whole vectors.
    constexpr std::size_t block = 240;
    std::size_t breaks = 0;
    std::uint8_t binary = 0;
    for (std::size_t at = 0; at < text.size(); at += block) {
        std::uint8_t count = 0;
        for (const char mark : text.substr(at, block)) {
            const auto code = static_cast<std::uint8_t>(mark);
            count = static_cast<std::uint8_t>(count + (code == '\n'));
            binary |= static_cast<std::uint8_t>((code < '\t') | ((code > '\r') & (code < '\x1B')));
        }
        breaks += count;
    }
    return {breaks, binary != 0};
}

constexpr std::size_t kLongestNumber = 32;

/// The shortest digits that read back exactly, as Python's repr gives them but for a last ".0".
char* write_number(char* at, double value) {
#ifdef __cpp_lib_to_chars
    if (std::isnan(value)) return std::copy_n("nan", 3, at);
    const double size = std::abs(value);
    const bool plain = size == 0 || (size >= 1e-4 && size < 1e16);
    return std::to_chars(at, at + kLongestNumber, value,
                         plain ? std::chars_format::fixed : std::chars_format::scientific)
        .ptr;
#else
    const std::unique_ptr<char, void (*)(void*)> text(
        PyOS_double_to_string(value, 'r', 0, 0, nullptr), PyMem_Free);
    if (!text) throw py::error_already_set();
    return std::copy_n(text.get(), std::char_traits<char>::length(text.get()), at);
#endif
}

/// Each column is contiguous, of float64, int64 or uint64.
py::bytes format_table(const std::vector<py::array>& columns, char separator) {
    const std::size_t rows = columns.empty() ? 0 : extent(columns[0], 0);
    std::vector<std::pair<char, const void*>> sources;
    for (const py::array& column : columns) {
        if (column.ndim() != 1 || extent(column, 0) != rows || column.itemsize() != 8 ||
            (column.flags() & py::array::c_style) == 0)
            throw py::value_error("the columns must be alike");
        sources.emplace_back(column.dtype().kind(), column.data());
    }
    const std::unique_ptr<char[]> text(new char[rows * sources.size() * (kLongestNumber + 1)]);
    char* at = text.get();
    for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t column = 0; column < sources.size(); ++column) {
            const auto& [kind, data] = sources[column];
            char* const end = at + kLongestNumber;
            if (kind == 'f') at = write_number(at, static_cast<const double*>(data)[row]);
            if (kind == 'i')
                at = std::to_chars(at, end, static_cast<const std::int64_t*>(data)[row]).ptr;
            if (kind == 'u')
                at = std::to_chars(at, end, static_cast<const std::uint64_t*>(data)[row]).ptr;
            *at++ = column + 1 < sources.size() ? separator : '\n';
        }
    }
    return {text.get(), static_cast<std::size_t>(at - text.get())};
}

}  // namespace

void bind_table(py::module_& module) {
    module.def("parse_table", &parse_table);
    module.def("format_table", &format_table);
    module.def("scan_text", &scan_text);
}

}  // namespace unmod::python
