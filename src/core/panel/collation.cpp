#include "panel/collation.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <string>

namespace sdidkit {
namespace {

using Byte = unsigned char;

std::array<Byte, 256> byte_ranks() {
  constexpr std::string_view kMarks = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";
  std::array<Byte, 256> ranks{};
  std::iota(ranks.begin(), ranks.end(), 0);
  for (std::size_t k = 0; k < kMarks.size(); ++k) ranks[static_cast<Byte>(kMarks[k])] = k + 1;
  for (Byte letter = 'A'; letter <= 'Z'; ++letter) ranks[letter] = letter + ('a' - 'A');
  return ranks;
}

// The letter under the accent of the character with the bytes 0xC3 and `second`, or a space.
char unaccented(Byte second) {
  constexpr std::string_view kLetters = "aaaaaa ceeeeiiii nooooo ouuuuy  ";
  return kLetters[second % kLetters.size()];
}

void append_key(std::string_view name, std::string& keys) {
  static const std::array<Byte, 256> ranks = byte_ranks();
  for (std::size_t k = 0; k < name.size(); ++k) {
    const auto byte = static_cast<Byte>(name[k]);
    const char letter = byte == 0xC3 && k + 1 < name.size() ? unaccented(name[k + 1]) : ' ';
    keys.push_back(letter == ' ' ? static_cast<char>(ranks[byte]) : letter);
    k += static_cast<std::size_t>(letter != ' ');
  }
}

bool lower_case_first(std::string_view a, std::string_view b) {
  const auto swapped = [](Byte byte) {
    const unsigned lower = byte | 0x20U;
    return lower >= 'a' && lower <= 'z' ? byte ^ 0x20U : byte;
  };
  return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end(),
                                      [&](Byte x, Byte y) { return swapped(x) < swapped(y); });
}

// Eight bytes of a key as a number, which settles most comparisons without reading the key.
std::uint64_t digest(std::string_view key, std::size_t from) {
  std::uint64_t value = 0;
  for (std::size_t k = from; k < from + 8; ++k) {
    value = value << 8U | (k < key.size() ? static_cast<Byte>(key[k]) : 0U);
  }
  return value;
}

}  // namespace

std::vector<int> dictionary_order(const std::vector<std::string_view>& names) {
  std::string keys;
  std::vector<std::size_t> starts{0};
  for (const std::string_view name : names) {
    append_key(name, keys);
    starts.push_back(keys.size());
  }
  const auto count = static_cast<int>(names.size());
  const auto key = [&](int k) {
    return std::string_view(keys).substr(starts[k], starts[k + 1] - starts[k]);
  };
  std::size_t shared = keys.size();
  for (int k = 0; k < count; ++k) {
    const std::string_view a = key(0).substr(0, shared);
    const std::string_view b = key(k);
    shared = std::mismatch(a.begin(), a.end(), b.begin(), b.end()).first - a.begin();
  }
  using Entry = std::pair<std::uint64_t, int>;
  std::vector<Entry> entries(count);
  for (int k = 0; k < count; ++k) entries[k] = {digest(key(k), shared), k};
  const auto before = [&](const Entry& a, const Entry& b) {
    if (a.first != b.first) return a.first < b.first;
    if (key(a.second) != key(b.second)) return key(a.second) < key(b.second);
    return lower_case_first(names[a.second], names[b.second]);
  };
  if (!std::is_sorted(entries.begin(), entries.end(), before)) {
    std::stable_sort(entries.begin(), entries.end(), before);
  }
  std::vector<int> order(count);
  for (int k = 0; k < count; ++k) order[k] = entries[k].second;
  return order;
}

}  // namespace sdidkit
