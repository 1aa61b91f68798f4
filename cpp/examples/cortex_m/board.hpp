// The little that the firmware needs of the board: a console, a counter and a stack gauge.
#pragma once

#include <cstdint>

namespace board {

void print(const char* text);
void print(std::uint32_t number);

/// Instructions executed so far, to the nearest 40. Meaningful only under QEMU with -icount.
std::uint64_t instructions();

/// Marks the stack below the caller, so that `stack_used` can tell how deep later calls went.
void mark_stack();
std::uint32_t stack_used();

std::uint32_t flash_used();

}  // namespace board

/// The firmware proper. Its result becomes QEMU's exit status.
bool run();
