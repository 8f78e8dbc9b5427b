#include "render/render.hpp"

#include <cstdio>

#include "base/text.hpp"
#include "io/frame_range.hpp"
#include "io/pending_file.hpp"
#include "render/encoders.hpp"
#include "render/field_layer.hpp"
#include "render/painter.hpp"

namespace kelpie::detail {
namespace {

/// Beyond this many agents, arrowheads would be smaller than a few pixels.
constexpr std::size_t kMostMarks = 30000;

class Film {
 public:
  Film(const RunReader& run, const std::vector<std::size_t>& frames, const RenderOptions& options,
       int usual_height)
      : run_(run),
        options_(options),
        scene_(run),
        tint_(run, frames, options.colour,
              scene_.marks == Look::Marks::arrows ? Tint::By::heading : Tint::By::nothing),
        fields_(run, scene_, frames, options.fields),
        theme_(options.theme == "light" ? Theme::light() : Theme::dark()),
        region_(framed(frames)),
        azimuth_(options.azimuth.value_or(from_above() ? 0 : 32)),
        camera_(region_, azimuth_, options.elevation.value_or(from_above() ? 90 : 24)),
        canvas_(canvas_of(usual_height)) {
    const std::size_t flock =
        std::max(run.shape(frames.front()).flock, run.shape(frames.back()).flock);
    // The margin holds the legend.
    camera_.fit(canvas_.width(), canvas_.height(), options.zoom * (options.spin != 0 ? 0.8 : 0.9));
    const double area = std::min(canvas_.width() * camera_.aspect(), 1.0 * canvas_.width()) *
                        canvas_.height() * options.zoom * options.zoom;
    mark_ = static_cast<float>(std::clamp(0.42 * std::sqrt(area / static_cast<double>(flock + 1)),
                                          3.0, 4 + std::sqrt(area) / 60));
    if (scene_.marks == Look::Marks::dots)
      mark_ = std::clamp(2.6F * static_cast<float>(camera_.scale()), 4.0F, std::max(mark_, 4.0F));
    const bool too_fine =
        scene_.marks == Look::Marks::cells ? camera_.scale() < 3 : flock > kMostMarks;
    as_density_ = options.style == "auto" ? too_fine : options.style == "density";
  }

  [[nodiscard]] const Canvas& canvas() const { return canvas_; }
  [[nodiscard]] const Theme& theme() const { return theme_; }

  void draw(std::size_t index, double progress) {
    const State frame = run_.frame(index);
    camera_.turn_to(azimuth_ + options_.spin * progress);
    if (options_.follow && frame.agents() > 0) camera_.look_at(region_of(frame).centre());
    std::fill(canvas_.pixels().begin(), canvas_.pixels().end(), theme_.paper);
    fields_.draw(index, canvas_, camera_, theme_);
    Painter painter(canvas_, scene_, camera_, theme_, tint_, mark_);
    painter.backdrop();
    if (as_density_) painter.density(frame);

    // Trails are read again for each picture, so that memory does not grow with their length.
    const auto trailed = [&](std::size_t earlier) {
      const State shape = run_.shape(earlier);
      return run_.frame(earlier, {as_density_ ? shape.flock : 0, shape.agents()});
    };
    const std::size_t length = std::min(options_.trails, index);
    State from = length > 0 ? trailed(index - length) : State{};
    for (std::size_t k = 1; k <= length; ++k) {
      State to = trailed(index - length + k);
      painter.trails(from, to, as_density_ ? 0 : to.flock,
                     static_cast<float>(k) / static_cast<float>(length));
      from = std::move(to);
    }
    painter.marks(frame, !as_density_);
    painter.legend(frame.step);
  }

 private:
  [[nodiscard]] bool from_above() const {
    const Point extent = region_.high - region_.low;
    return scene_.dimensions == 2 || extent[2] < 0.1 * std::min(extent[0], extent[1]);
  }

  /// One framing for the whole film, from a few of its frames.
  [[nodiscard]] Region framed(const std::vector<std::size_t>& frames) const {
    Region region;
    const std::size_t first =
        frames.front() - (options_.follow ? 0 : std::min(options_.trails, frames.front()));
    const std::size_t looks =
        std::min<std::size_t>(frames.back() - first, run_.shape().agents() > kMostMarks ? 2 : 24);
    const bool boxed = std::ranges::count(scene_.wraps, true) == run_.shape().dimensions ||
                       scene_.marks == Look::Marks::cells;
    for (std::size_t look = 0;
         look <= looks && (!boxed || options_.follow) && run_.shape().agents() > 0; ++look) {
      const Region agents = region_of(
          run_.frame(first + (frames.back() - first) * look / std::max<std::size_t>(looks, 1)));
      const Point shift = options_.follow ? agents.centre() : Point{};
      region.include(agents.low - shift);
      region.include(agents.high - shift);
    }
    if (!options_.follow) scene_.include_in(region);
    if (!(norm(region.high - region.low) > 0) || region.low[0] > region.high[0])
      region.include(region.low[0] > region.high[0] ? Point{} : region.low, 1);
    region.include(region.centre(), 0.01 * norm(region.high - region.low));
    return region;
  }

  [[nodiscard]] Canvas canvas_of(int usual_height) const {
    if (options_.size.empty()) {
      const double aspect = std::clamp(camera_.aspect(), 0.75, 2.4);
      const double height = usual_height * std::min(1.0, 16.0 / 9 / aspect);
      return {2 * static_cast<int>(height * aspect / 2), 2 * static_cast<int>(height / 2)};
    }
    int width = 0;
    int height = 0;
    char rest = 0;
    if (std::sscanf(lower_case(options_.size).c_str(), "%5dx%5d%c", &width, &height, &rest) != 2 ||
        std::min(width, height) < 16 || std::max(width, height) > 8192) {
      throw InputError(fmt::format("--size: must be like 1920x1080, each from 16 to 8192, not {}",
                                   in_quotes(options_.size)));
    }
    return {width, height};
  }

  const RunReader& run_;
  const RenderOptions& options_;
  Scene scene_;
  Tint tint_;
  FieldLayer fields_;
  Theme theme_;
  Region region_;
  double azimuth_;
  Camera camera_;
  Canvas canvas_;
  float mark_ = 0;
  bool as_density_ = false;
};

}  // namespace

Rendered render(const std::filesystem::path& input, const std::string& frames,
                const std::filesystem::path& output, bool overwrite, const RenderOptions& options,
                Monitor& monitor) {
  const std::string format = lower_case(output.extension().string());
  if (format != ".png" && format != ".gif" && format != ".mp4")
    throw InputError(output.string() + ": the name must end in .png, .gif or .mp4");
  const RunReader run(input);
  const std::vector<std::size_t> chosen = frames_named(!frames.empty()    ? frames
                                                       : format == ".png" ? "-1"
                                                                          : ":",
                                                       run);
  if (format == ".png" && chosen.size() > 1)
    throw InputError("--frames: a .png holds one frame; a .gif or an .mp4 holds more");
  check_output(output, overwrite);
  Film film(run, chosen, options, format == ".gif" ? 540 : 1080);

  PendingFile file(output);
  h5::writing(output, [&] {
    const EncoderSetup setup = {file.path(), film.canvas().width(), film.canvas().height(),
                                options.frames_per_second, film.theme()};
    const std::unique_ptr<Encoder> encoder = (format == ".png"   ? make_png_encoder
                                              : format == ".gif" ? make_gif_encoder
                                                                 : make_mp4_encoder)(setup);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      monitor.progress(k, chosen.size(), "frames");
      film.draw(chosen[k], static_cast<double>(k) / static_cast<double>(chosen.size()));
      encoder->add(film.canvas());
    }
    encoder->close();
  });
  file.publish();
  return {chosen.size(), film.canvas().width(), film.canvas().height()};
}

}  // namespace kelpie::detail
