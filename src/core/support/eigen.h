#ifndef SDIDKIT_CORE_SUPPORT_EIGEN_H
#define SDIDKIT_CORE_SUPPORT_EIGEN_H

// R passes Eigen's folder with -I, so its warnings would fill the installation log.
#pragma GCC system_header

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Eigenvalues>

#endif
