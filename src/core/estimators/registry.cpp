#include <stdexcept>

#include "estimators/estimator.h"

namespace sdidkit {

// Each is defined in the file of its name.
extern const Estimator kSeparate;
extern const Estimator kJoint;
extern const Estimator kCompletion;
extern const Estimator kAugmented;
extern const Estimator kTrop;

const Estimator& find_estimator(const std::string& name) {
  for (const Estimator* estimator : {&kSeparate, &kJoint, &kCompletion, &kAugmented, &kTrop}) {
    if (name == estimator->name) return *estimator;
  }
  throw std::invalid_argument("Unknown estimator: " + name);
}

}  // namespace sdidkit
