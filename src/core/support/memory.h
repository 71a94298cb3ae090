#ifndef SDIDKIT_CORE_SUPPORT_MEMORY_H
#define SDIDKIT_CORE_SUPPORT_MEMORY_H

#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace sdidkit {

// Faulting in a large array 4 kB at a time costs more than filling it. This is only advice.
template <typename Value>
void prefer_huge_pages([[maybe_unused]] Value* values, [[maybe_unused]] std::ptrdiff_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kPage = std::size_t{1} << 21U;
  void* start = values;
  std::size_t bytes = count * sizeof(Value);
  if (std::align(kPage, kPage, start, bytes) != nullptr)
    madvise(start, bytes / kPage * kPage, MADV_HUGEPAGE);
#endif
}

}  // namespace sdidkit

#endif
