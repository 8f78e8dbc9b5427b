#include "base/npy_file.hpp"

#include <algorithm>
#include <bit>
#include <filesystem>

#include "base/text.hpp"
#include "kelpie/error.hpp"

namespace kelpie::detail {
namespace {

std::uint64_t integer_in(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t k = 0; k < bytes.size(); ++k)
    value = value << 8U | static_cast<unsigned char>(bytes[big_endian ? k : bytes.size() - 1 - k]);
  return value;
}

}  // namespace

NpyFile::NpyFile(const std::string& path) : path_(path) {
  std::error_code error;
  file_size_ = std::filesystem::file_size(path, error);
  if (error) refuse("cannot be read: " + error.message());
  file_.open(path, std::ios::binary);
  if (!file_) refuse("cannot be opened");
  if (bytes_at(0, 6) != "\x93NUMPY") refuse("this is not a .npy file; write one with numpy.save");
  const std::size_t length_bytes = bytes_at(6, 1)[0] == 1 ? 2 : 4;
  const std::size_t length = integer_in(bytes_at(8, length_bytes), false);
  data_ = 8 + length_bytes + length;
  const std::string header = bytes_at(8 + length_bytes, length);
  read_type(value_after(header, "descr"));
  by_columns_ = value_after(header, "fortran_order").starts_with("True");
  read_shape(value_after(header, "shape"));
}

std::size_t NpyFile::size() const {
  std::size_t size = 1;
  for (const std::size_t length : shape_) size *= length;
  return size;
}

std::vector<double> NpyFile::read(std::size_t first, std::size_t count, std::size_t stride) {
  const std::size_t apart = stride * item_bytes_;
  const std::size_t at_once = (std::size_t{1} << 22U) / apart + 1;
  std::vector<double> numbers(count);
  std::string bytes;
  for (std::size_t i = 0; i < count; ++i) {
    if (i % at_once == 0) {
      bytes = bytes_at(data_ + first * item_bytes_ + i * apart,
                       (std::min(at_once, count - i) - 1) * apart + item_bytes_);
    }
    numbers[i] = number_of(std::string_view(bytes).substr(i % at_once * apart, item_bytes_));
  }
  return numbers;
}

std::vector<double> NpyFile::read_all() {
  std::vector<double> stored = read(0, size());
  if (!by_columns_) return stored;
  std::vector<double> numbers(stored.size());
  for (std::size_t i = 0; i < stored.size(); ++i) {
    std::size_t at = 0;
    std::size_t rest = i;
    for (const std::size_t length : shape_) {
      at = at * length + rest % length;
      rest /= length;
    }
    numbers[at] = stored[i];
  }
  return numbers;
}

void NpyFile::refuse(std::string_view cause) const {
  throw InputError(path_ + ": " + std::string(cause));
}

std::string NpyFile::bytes_at(std::size_t place, std::size_t size) {
  if (place > file_size_ || size > file_size_ - place) refuse();
  std::string bytes(size, '\0');
  if (!file_.seekg(static_cast<std::streamoff>(place)).read(bytes.data(), std::ssize(bytes)))
    refuse();
  return bytes;
}

// The header is a Python dict.
std::string_view NpyFile::value_after(std::string_view header, std::string_view key) const {
  const std::size_t colon = header.find(':', header.find(key));
  if (colon == std::string::npos) refuse();
  return trimmed(header.substr(colon + 1));
}

void NpyFile::read_type(std::string_view text) {
  constexpr std::string_view kTypes[] = {"f4", "f8", "i1", "i2", "i4", "i8",
                                         "u1", "u2", "u4", "u8", "b1"};
  if (text.size() < 5 || text[4] != text[0] || std::ranges::count(kTypes, text.substr(2, 2)) == 0)
    refuse("the array must hold plain numbers; save it with .astype(float)");
  big_endian_ = text[1] == '>';
  kind_ = text[2];
  item_bytes_ = text[3] - '0';
}

void NpyFile::read_shape(std::string_view text) {
  auto bytes = static_cast<double>(item_bytes_);
  text = text.substr(0, text.find(')'));
  for (std::size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string::npos;) {
    const std::size_t end = text.find_first_not_of("0123456789", at);
    const std::string digits(text.substr(at, end - at));
    if (digits.size() > 15 || shape_.size() > 32) refuse();
    shape_.push_back(std::stoull(digits));
    bytes *= static_cast<double>(shape_.back());
    at = end;
  }
  if (bytes > static_cast<double>(file_size_ - data_)) refuse();
}

double NpyFile::number_of(std::string_view bytes) const {
  const std::uint64_t bits = integer_in(bytes, big_endian_);
  if (kind_ == 'u' || kind_ == 'b') return static_cast<double>(bits);
  const std::size_t unused = 64 - 8 * item_bytes_;
  if (kind_ == 'i') return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  return item_bytes_ == 8 ? std::bit_cast<double>(bits)
                          : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
}

}  // namespace kelpie::detail
