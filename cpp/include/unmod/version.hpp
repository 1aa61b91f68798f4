// The project's version. CMake and the Python package both read it from here.
#pragma once

#define UNMOD_VERSION "0.3.0"
