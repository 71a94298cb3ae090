#ifndef SDIDKIT_CORE_PANEL_COLLATION_H
#define SDIDKIT_CORE_PANEL_COLLATION_H

#include <string_view>
#include <vector>

namespace sdidkit {

// The stable order of some UTF-8 names in a dictionary, as most locales have it, but the same in
// all: punctuation, digits, then letters. Case and Western accents only break ties.
std::vector<int> dictionary_order(const std::vector<std::string_view>& names);

}  // namespace sdidkit

#endif
