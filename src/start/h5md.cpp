// H5MD, as Kelpie and molecular simulators write it.
#include <fmt/format.h>

#include "base/text.hpp"
#include "io/property_names.hpp"
#include "io/run_reader.hpp"
#include "start/array_source.hpp"

namespace kelpie::detail {
namespace {

/// One quantity of a group of particles: a dataset, or a series of them.
struct Element {
  std::string path;
  h5::Handle values;
  h5::Shape shape;  ///< Without the frames.
  bool is_series = false;
  std::size_t frames = 1;

  Element(hid_t file, std::string at) : path(std::move(at)) {
    is_series = H5Iget_type(h5::Handle(H5Oopen(file, path.c_str(), H5P_DEFAULT))) == H5I_GROUP;
    values = h5::open_dataset(file, is_series ? path + "/value" : path);
    shape = h5::shape_of(values);
    if (!is_series) return;
    if (shape.empty()) throw h5::Failure(path + " is not a series");
    frames = shape[0];
    shape.erase(shape.begin());
  }

  template <class T>
  [[nodiscard]] std::vector<T> read(std::size_t frame, std::size_t first, std::size_t count) const {
    h5::Shape start(shape.size());
    h5::Shape size = shape;
    start.at(0) = first;
    size.at(0) = count;
    std::vector<T> numbers(count * (shape.size() > 1 ? shape[1] : 1));
    if (is_series) {
      start.insert(start.begin(), frame);
      size.insert(size.begin(), 1);
    }
    h5::read_block(values, h5::type_of<T>(), start, size, numbers.data());
    return numbers;
  }

  /// The "step" or "time" of a frame. H5MD may give just their interval and offset.
  [[nodiscard]] double moment(hid_t file, const char* name, std::size_t frame) const {
    const std::string series = path + "/" + name;
    if (!is_series || !h5::exists(file, series)) return NAN;
    const h5::Handle dataset = h5::open_dataset(file, series);
    double value = 0;
    if (!h5::shape_of(dataset).empty()) {
      h5::read_block(dataset, H5T_NATIVE_DOUBLE, {frame}, {1}, &value);
      return value;
    }
    h5::check(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, &value));
    double offset = 0;
    if (H5Aexists(dataset, "offset") > 0) {
      const h5::Handle attribute(H5Aopen(dataset, "offset", H5P_DEFAULT));
      if (H5Sget_simple_extent_npoints(h5::Handle(H5Aget_space(attribute))) != 1)
        throw h5::Failure(series + " has more than one offset");
      h5::check(H5Aread(attribute, H5T_NATIVE_DOUBLE, &offset));
    }
    return offset + value * static_cast<double>(frame);
  }

  /// The one that its writer chose, if any.
  [[nodiscard]] std::optional<double> fill_value() const {
    const h5::Handle settings(H5Dget_create_plist(values));
    H5D_fill_value_t kind = H5D_FILL_VALUE_UNDEFINED;
    h5::check(H5Pfill_value_defined(settings, &kind));
    if (kind != H5D_FILL_VALUE_USER_DEFINED) return std::nullopt;
    double fill = 0;
    h5::check(H5Pget_fill_value(settings, H5T_NATIVE_DOUBLE, &fill));
    return fill;
  }
};

class H5mdSource final : public ArraySource {
 public:
  H5mdSource(const StartRequest& request, Remarks& remarks) : ArraySource(request, remarks) {
    reading([&] {
      file_ = h5::open_file(request.path);
      const bool is_ours =
          H5Aexists_by_name(file_, "/parameters", "format_version", H5P_DEFAULT) > 0 &&
          h5::exists(file_, "/parameters/config");
      if (is_ours) config_behind = RunReader(request.path).file().config();
      open_group("/particles/" + group_name());
      if (!is_ours) return;
      steps_behind = static_cast<std::uint64_t>(position_->moment(file_, "step", frame_));
      const RunReader run(request.path);
      agents_ = run.shape(frame_).agents();
      if (run.is_sampled())
        remarks_.warn(request.path + ": its frames hold only a sample of that run's agents");
      if (!run.fields().empty()) remarks_.note("ignored the fields " + listed(run.fields()));
    });
  }

 private:
  template <class Read>
  void reading(Read read) const {
    h5::silence();
    try {
      read();
    } catch (const h5::Failure& failure) {
      refuse_file(request_, fmt::format("the file is damaged ({})", failure.what()));
    }
  }

  [[nodiscard]] std::string group_name() const {
    if (!h5::exists(file_, "/particles"))
      refuse_file(request_, "this HDF5 file is not H5MD, since it has no /particles");
    std::vector<std::string> groups = h5::members(file_, "/particles");
    std::erase_if(groups, [&](const std::string& name) {
      return !h5::exists(file_, "/particles/" + name + "/position");
    });
    if (groups.empty()) refuse_file(request_, "no group in /particles has positions");
    if (request_.columns.size() == 1 && is_among(request_.columns[0], groups))
      return request_.columns[0];
    if (request_.columns.empty() && groups.size() == 1) return groups[0];
    refuse_file(request_, "agents.columns must name just one of its groups: " + listed(groups));
  }

  /// The element of that name and shape, with its frame at the step of the chosen positions.
  [[nodiscard]] std::optional<std::pair<Element, std::size_t>> beside(
      const std::string& path, const h5::Shape& shape) const {
    if (!h5::exists(file_, path)) return std::nullopt;
    Element element(file_, path);
    if (element.shape != shape) throw h5::Failure(path + " does not match the positions");
    if (!element.is_series) return std::pair(std::move(element), 0);
    const double step = position_->moment(file_, "step", frame_);
    const auto is_at_step = [&](std::size_t frame) {
      return element.moment(file_, "step", frame) == step;
    };
    if (frame_ < element.frames && (std::isnan(step) || is_at_step(frame_)))
      return std::pair(std::move(element), frame_);
    for (std::size_t frame = 0; frame < std::min<std::size_t>(element.frames, 1'000'000); ++frame) {
      if (is_at_step(frame)) return std::pair(std::move(element), frame);
    }
    remarks_.note(fmt::format("ignored {}, which has no frame at that step", in_quotes(path)));
    return std::nullopt;
  }

  void open_group(const std::string& group) {
    position_.emplace(file_, group + "/position");
    const h5::Shape& shape = position_->shape;
    if (shape.size() != 2 || shape[1] < 2 || shape[1] > 3 || shape[0] > 2'000'000'000)
      refuse_file(request_, "its positions are not of [agent][axis], in 2 or 3 dimensions");
    agents_ = shape[0];
    axes = static_cast<int>(shape[1]);
    remarks_.note("positions from " + in_quotes(position_->path));
    choose_frame(position_->frames);
    velocity_ = beside(group + "/velocity", shape);
    species_ = beside(group + "/species", {agents_});
    if (species_) species_column = "species";
    if (velocity_) remarks_.note("velocities from " + in_quotes(velocity_->first.path));
    for (const std::string& name : request_.properties) {
      const std::string path = as_stored_in(file_, group + "/" + group_of_property(name));
      if (properties_.emplace_back(beside(path, {agents_})))
        remarks_.note(fmt::format("{} from {}", name, in_quotes(path)));
    }
    // With ids that change, a row need not be the same particle in the frame before.
    ids_ = beside(group + "/id", {agents_});
    if (velocity_ || frame_ == 0 || (ids_ && ids_->first.is_series)) return;
    for (const char* name : {"time", "step"}) {
      const double time =
          position_->moment(file_, name, frame_) - position_->moment(file_, name, frame_ - 1);
      if (time > 0) return use_frame_before(time);
    }
  }

  std::vector<bool> absent(std::size_t first, std::size_t count) override {
    std::vector<bool> empty;
    if (!ids_ || !config_behind.empty()) return empty;
    reading([&] {
      const std::optional<double> fill = ids_->first.fill_value();
      for (const double id : ids_->first.read<double>(ids_->second, first, count))
        empty.push_back(id == fill || !(id >= 0));
    });
    if (std::ranges::count(empty, true) > 0) remarks_.note("skipped rows that hold no particle");
    return empty;
  }

  Vectors vectors(const Element& element, std::size_t frame, std::size_t first, std::size_t count) {
    Vectors vectors(count);
    reading([&] {
      const std::vector<double> numbers = element.read<double>(frame, first, count);
      for (std::size_t i = 0; i < count; ++i)
        std::copy_n(&numbers[i * axes], axes, vectors[i].begin());
    });
    return vectors;
  }

  Vectors positions(std::size_t frame, std::size_t first, std::size_t count) override {
    return vectors(*position_, frame, first, count);
  }
  Vectors velocities(std::size_t first, std::size_t count) override {
    return velocity_ ? vectors(velocity_->first, velocity_->second, first, count) : Vectors();
  }
  std::vector<std::int64_t> species(std::size_t first, std::size_t count) override {
    std::vector<std::int64_t> kinds;
    if (species_)
      reading([&] { kinds = species_->first.read<std::int64_t>(species_->second, first, count); });
    return kinds;
  }

  std::vector<double> properties(std::size_t first, std::size_t count) override {
    std::vector<double> all(count * properties_.size(), NAN);
    const std::vector<bool> empty =
        properties_.empty() ? std::vector<bool>() : absent(first, count);
    for (std::size_t k = 0; k < properties_.size(); ++k) {
      if (!properties_[k]) continue;
      std::vector<double> column;
      reading([&] {
        column = properties_[k]->first.read<double>(properties_[k]->second, first, count);
      });
      for (std::size_t i = 0; i < count; ++i) {
        all[i * properties_.size() + k] = column[i];
        if (!std::isfinite(column[i]) && (empty.empty() || !empty[i]))
          refuse_file(request_,
                      fmt::format("agent {} has no finite {}", first + i, request_.properties[k]));
      }
    }
    return all;
  }

  h5::Handle file_;
  std::optional<Element> position_;
  std::optional<std::pair<Element, std::size_t>> velocity_;
  std::optional<std::pair<Element, std::size_t>> species_;
  std::optional<std::pair<Element, std::size_t>> ids_;
  std::vector<std::optional<std::pair<Element, std::size_t>>> properties_;
};

}  // namespace

std::unique_ptr<AgentSource> open_h5md(const StartRequest& request, Remarks& remarks) {
  return std::make_unique<H5mdSource>(request, remarks);
}

}  // namespace kelpie::detail
