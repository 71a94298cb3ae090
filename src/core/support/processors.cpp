#include "support/processors.h"

#include <cmath>
#include <fstream>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

namespace sdidkit {
namespace {

// Linux's control groups give a time and the period that it is for. Their word for none is no
// number.
int read_quota() {
  double time = 0;
  double period = 0;
  if (!(std::ifstream("/sys/fs/cgroup/cpu.max") >> time >> period)) {
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> time;
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? static_cast<int>(std::ceil(time / period)) : 0;
}

}  // namespace

Processors count_processors() {
  static const Processors machine{static_cast<int>(std::thread::hardware_concurrency()),
                                  read_quota()};
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    return {CPU_COUNT(&allowed), machine.quota};
#endif
  return machine;
}

}  // namespace sdidkit
