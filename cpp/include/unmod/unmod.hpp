// The whole C++ interface. Everything in unmod::detail is private, and may change.
#pragma once

#include "unmod/assess.hpp"
#include "unmod/b2r2.hpp"
#include "unmod/fold.hpp"
#include "unmod/fuse.hpp"
#include "unmod/integer_stream.hpp"
#include "unmod/joint.hpp"
#include "unmod/lowpass.hpp"
#include "unmod/one_path_stream.hpp"
#include "unmod/stream.hpp"
#include "unmod/threshold.hpp"
#include "unmod/unfold.hpp"
#include "unmod/unwrap.hpp"
#include "unmod/version.hpp"
