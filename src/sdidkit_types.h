#ifndef SDIDKIT_TYPES_H
#define SDIDKIT_TYPES_H

// The generated RcppExports.cpp includes this first. As in core/support/eigen.h, it keeps Eigen
// quiet.
#pragma GCC system_header

#include <RcppEigen.h>

#endif
