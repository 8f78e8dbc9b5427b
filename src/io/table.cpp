#include "io/table.hpp"

namespace kelpie::detail {

TableWriter::TableWriter(hid_t file, const std::string& group,
                         const std::vector<ColumnType>& columns, std::uint64_t expected_rows) {
  const h5::Handle parent = h5::create_group(file, group);
  for (const auto& [name, example] : columns) {
    const auto* text = std::get_if<std::string>(&example);
    text_lengths_.push_back(text != nullptr ? std::max<std::size_t>(text->size(), 1) : 0);
    const hid_t number =
        std::holds_alternative<double>(example) ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
    const h5::Handle type =
        text != nullptr ? h5::text_type(text->size()) : h5::Handle(H5Tcopy(number));
    columns_.emplace_back(parent, name, type, h5::Shape{}, expected_rows, 1);
  }
}

void TableWriter::append(const std::vector<Field>& row) {
  for (std::size_t k = 0; k < row.size(); ++k) {
    if (const auto* text = std::get_if<std::string>(&row[k])) {
      columns_[k].append((*text + std::string(text_lengths_[k] - text->size(), '\0')).data());
    } else {
      std::visit([&](const auto& number) { columns_[k].append(&number); }, row[k]);
    }
  }
}

void TableWriter::close() {
  for (h5::Series& column : columns_) column.close();
}

TableReader::TableReader(hid_t file, std::string group)
    : file_(file), group_(std::move(group)), names_(h5::members(file, group_)) {
  for (const std::string& name : names_) {
    const h5::Shape shape = h5::shape_of(h5::open_dataset(file, group_ + "/" + name));
    if (shape.size() != 1 || (name != names_[0] && shape[0] != rows_))
      throw h5::Failure("its columns differ in length");
    rows_ = shape[0];
  }
}

TableReader::Column TableReader::read(const std::string& name, std::uint64_t first,
                                      std::uint64_t count) const {
  const std::string path = group_ + "/" + name;
  const h5::Handle dataset = h5::open_dataset(file_, path);
  const h5::Handle type(H5Dget_type(dataset));
  if (H5Tget_class(type) == H5T_INTEGER)
    return h5::read_rows<std::int64_t>(file_, path, first, count);
  if (H5Tget_class(type) != H5T_STRING) return h5::read_rows<double>(file_, path, first, count);
  const std::size_t length = H5Tget_size(type);
  std::string packed(length * count, '\0');
  h5::read_rows(dataset, h5::text_type(length), first, count, packed.data());
  std::vector<std::string> texts;
  for (std::size_t row = 0; row < count; ++row)
    texts.emplace_back(packed.substr(row * length, length).c_str());
  return texts;
}

}  // namespace kelpie::detail
