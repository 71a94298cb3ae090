#include "support/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace sdidkit {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{100};

struct Cancelled : std::exception {};

class Team {
 public:
  Team(Index count, const Workers& workers, const std::function<void(Index, Monitor&)>& task)
      : count_(count), workers_(workers), task_(task) {}

  void run() {
    guarded([this] {
      start_helpers();
      if (workers_.meanwhile) workers_.meanwhile();
      work([this] { poll(); });
      wait_for_helpers();
    });
    for (std::thread& helper : helpers_) helper.join();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void start_helpers() {
    const Index wanted = std::min<Index>(workers_.threads, count_) - 1;
    try {
      for (Index k = 0; k < wanted; ++k) helpers_.emplace_back([this] { help(); });
    } catch (const std::system_error&) {
      return;  // The system refused a thread. Those that started give the same results.
    }
  }

  void help() {
    guarded([this] { work([this] { stop_if_cancelled(); }); });
    const std::lock_guard<std::mutex> lock(mutex_);
    ++retired_;
    retirement_.notify_one();
  }

  void work(const std::function<void()>& check) {
    Monitor monitor(check);
    for (Index i = next_++; i < count_; i = next_++) {
      task_(i, monitor);
      ++finished_;
      check();
    }
  }

  void wait_for_helpers() {
    const auto all_retired = [this] { return retired_ == helpers_.size(); };
    while (true) {
      std::unique_lock<std::mutex> lock(mutex_);
      if (retirement_.wait_for(lock, kPollInterval, all_retired)) return;
      lock.unlock();
      poll();
    }
  }

  void stop_if_cancelled() const {
    if (cancelled_) throw Cancelled();
  }

  void poll() {
    stop_if_cancelled();
    if (!workers_.poll || Clock::now() - last_poll_ < kPollInterval) return;
    workers_.poll(finished_);
    last_poll_ = Clock::now();
  }

  void guarded(const std::function<void()>& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      cancelled_ = true;
    }
  }

  const Index count_;
  const Workers& workers_;
  const std::function<void(Index, Monitor&)>& task_;
  std::vector<std::thread> helpers_;
  std::atomic<Index> next_{0};
  std::atomic<Index> finished_{0};
  std::atomic<bool> cancelled_{false};
  Clock::time_point last_poll_ = Clock::now();
  std::mutex mutex_;
  std::condition_variable retirement_;
  std::size_t retired_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

void parallel_for(Index count, const Workers& workers,
                  const std::function<void(Index, Monitor&)>& task) {
  Team(count, workers, task).run();
}

}  // namespace sdidkit
