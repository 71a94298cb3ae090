#ifndef SDIDKIT_CORE_SUPPORT_THREADS_H
#define SDIDKIT_CORE_SUPPORT_THREADS_H

#include <functional>
#include <utility>

#include "support/types.h"

namespace sdidkit {

// Long loops report their work here. Every few milliseconds' worth it runs a check, which cancels
// the work by throwing. Each thread has its own monitor.
class Monitor {
 public:
  explicit Monitor(std::function<void()> check) : check_(std::move(check)) {}

  void spend(Index operations) {
    spent_ += operations;
    if (spent_ < kOperationsPerCheck) return;
    spent_ = 0;
    check_();
  }

 private:
  static constexpr Index kOperationsPerCheck = 4000000;
  std::function<void()> check_;
  Index spent_ = 0;
};

struct Workers {
  int threads = 1;
  // Runs about ten times a second, on the calling thread alone, with the count of finished tasks.
  // It may throw to cancel.
  std::function<void(Index)> poll;
  // Runs once on the calling thread, while the others start on the tasks.
  std::function<void()> meanwhile = nullptr;
};

// Runs task(0), ..., task(count - 1). The calling thread takes part, and the others live only for
// this call, so forking the process is safe. On an exception: cancel, join, then rethrow.
void parallel_for(Index count, const Workers& workers,
                  const std::function<void(Index, Monitor&)>& task);

}  // namespace sdidkit

#endif
