#pragma once

#include <cstdint>
#include <fstream>
#include <string>
#include <vector>

namespace kelpie::detail {

/// NumPy's format for one array. All throws InputError, which starts with the path.
class NpyFile {
 public:
  explicit NpyFile(const std::string& path);

  [[nodiscard]] const std::vector<std::size_t>& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] bool is_by_columns() const { return by_columns_; }
  /// So many numbers, `stride` apart in the file's order.
  std::vector<double> read(std::size_t first, std::size_t count, std::size_t stride = 1);
  /// The last axis changes fastest.
  std::vector<double> read_all();

 private:
  [[noreturn]] void refuse(std::string_view cause = "this .npy file is damaged or cut short") const;
  std::string bytes_at(std::size_t place, std::size_t size);
  [[nodiscard]] std::string_view value_after(std::string_view header, std::string_view key) const;
  void read_type(std::string_view text);
  void read_shape(std::string_view text);
  [[nodiscard]] double number_of(std::string_view bytes) const;

  std::string path_;
  std::ifstream file_;
  std::size_t file_size_ = 0;
  std::size_t data_ = 0;  ///< Where the numbers start.
  bool big_endian_ = false;
  char kind_ = 'f';
  std::size_t item_bytes_ = 8;
  bool by_columns_ = false;
  std::vector<std::size_t> shape_;
};

}  // namespace kelpie::detail
