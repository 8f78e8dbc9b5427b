#include <gif_lib.h>

#include <cstring>
#include <fstream>

#include "io/hdf5.hpp"
#include "render/encoders.hpp"

namespace kelpie::detail {
namespace {

/// Every colour that a picture is painted in, at several strengths. One palette for all frames
/// keeps a film from flickering.
std::vector<GifColorType> palette_of(const Theme& theme) {
  Canvas swatches(256, 1);
  auto next = swatches.pixels().begin();
  const auto ramp = [&](Colour colour, int levels) {
    for (int level = 1; level <= levels; ++level)
      *next++ = mix(theme.paper, colour, static_cast<float>(level) / static_cast<float>(levels));
  };
  *next++ = theme.paper;
  ramp(theme.ink, 24);
  ramp(theme.outsider, 7);
  ramp(theme.goal, 8);
  for (int hue = 0; hue < 27; ++hue) {
    ramp(theme.wheel(static_cast<float>(hue) / 27), 7);
    *next++ = mix(theme.wheel(static_cast<float>(hue) / 27), theme.ink, 0.4F);
  }
  std::vector<GifColorType> palette(256);
  std::memcpy(palette.data(), swatches.bytes().data(), sizeof(GifColorType) * palette.size());
  return palette;
}

class GifEncoder final : public Encoder {
 public:
  explicit GifEncoder(const EncoderSetup& setup)
      : file_(setup.path, std::ios::binary),
        palette_(palette_of(setup.theme)),
        hundredths_(std::max(2, static_cast<int>(std::lround(100 / setup.frames_per_second)))) {
    const auto write = [](GifFileType* gif, const GifByteType* bytes, int size) {
      return static_cast<std::ofstream*>(gif->UserData)
                     ->write(reinterpret_cast<const char*>(bytes), size)
                 ? size
                 : 0;
    };
    gif_.reset(EGifOpen(&file_, write, nullptr));
    if (!gif_) throw std::bad_alloc();
    EGifSetGifVersion(gif_.get(), true);
    const ColorMapObject map = {256, 8, false, palette_.data()};
    check(EGifPutScreenDesc(gif_.get(), setup.width, setup.height, 8, 0, &map));
    // This extension makes the film loop for ever.
    check(EGifPutExtensionLeader(gif_.get(), APPLICATION_EXT_FUNC_CODE));
    check(EGifPutExtensionBlock(gif_.get(), 11, "NETSCAPE2.0"));
    check(EGifPutExtensionBlock(gif_.get(), 3, "\1\0\0"));
    check(EGifPutExtensionTrailer(gif_.get()));
  }

  void add(const Canvas& picture) override {
    const GraphicsControlBlock timing = {DISPOSE_DO_NOT, false, hundredths_, NO_TRANSPARENT_COLOR};
    GifByteType extension[4];
    check(EGifPutExtension(gif_.get(), GRAPHICS_EXT_FUNC_CODE,
                           static_cast<int>(EGifGCBToExtension(&timing, extension)), extension));
    check(EGifPutImageDesc(gif_.get(), 0, 0, picture.width(), picture.height(), false, nullptr));
    const std::vector<unsigned char> bytes = picture.bytes();
    std::vector<GifPixelType> indices(bytes.size() / 3);
    for (std::size_t i = 0; i < indices.size(); ++i)
      indices[i] = nearest(bytes[3 * i], bytes[3 * i + 1], bytes[3 * i + 2]);
    check(EGifPutLine(gif_.get(), indices.data(), static_cast<int>(indices.size())));
  }

  void close() override {
    gif_.reset();
    file_.close();
    check(GIF_OK);
  }

 private:
  void check(int status) const {
    if (status != GIF_OK || !file_) throw h5::Failure(std::strerror(errno));
  }

  GifPixelType nearest(int r, int g, int b) {
    std::int16_t& known = nearest_[(r / 4 * 64 + g / 4) * 64 + b / 4];
    if (known >= 0) return known;
    const auto apart = [&](const GifColorType& c) {
      return 3 * (c.Red - r) * (c.Red - r) + 4 * (c.Green - g) * (c.Green - g) +
             2 * (c.Blue - b) * (c.Blue - b);
    };
    const auto best =
        std::min_element(palette_.begin(), palette_.end(),
                         [&](const auto& x, const auto& y) { return apart(x) < apart(y); });
    return known = static_cast<std::int16_t>(best - palette_.begin());
  }

  struct Close {
    void operator()(GifFileType* gif) const { EGifCloseFile(gif, nullptr); }
  };

  std::ofstream file_;
  std::vector<GifColorType> palette_;
  int hundredths_;
  std::vector<std::int16_t> nearest_ = std::vector<std::int16_t>(std::size_t{64} * 64 * 64, -1);
  std::unique_ptr<GifFileType, Close> gif_;
};

}  // namespace

std::unique_ptr<Encoder> make_gif_encoder(const EncoderSetup& setup) {
  return std::make_unique<GifEncoder>(setup);
}

}  // namespace kelpie::detail
