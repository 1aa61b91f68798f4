# Compiler options for the project's own targets. None of them reaches a consumer.

function(unmod_options target)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  if(NOT CMAKE_SYSTEM_NAME STREQUAL "Generic")
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  endif()
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8)
    return()
  endif()
  # Without errno, loops that take square roots can be vectorised. No result changes.
  target_compile_options(${target} PRIVATE
    -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion -Wno-psabi
    $<$<BOOL:${UNMOD_WERROR}>:-Werror>)
endfunction()

function(unmod_core_options target)
  unmod_options(${target})
  if(NOT MSVC)
    target_compile_options(${target} PRIVATE -fno-exceptions -fno-rtti -ffunction-sections -fdata-sections)
  endif()
endfunction()
