#ifndef SDIDKIT_CORE_SUPPORT_PROCESSORS_H
#define SDIDKIT_CORE_SUPPORT_PROCESSORS_H

namespace sdidkit {

struct Processors {
  int allowed;  // those that this process may run on
  int quota;    // how many its container may keep busy, or zero for no limit
};

Processors count_processors();

}  // namespace sdidkit

#endif
