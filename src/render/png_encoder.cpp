#include <png.h>

#include "io/hdf5.hpp"
#include "render/encoders.hpp"

namespace kelpie::detail {
namespace {

class PngEncoder final : public Encoder {
 public:
  explicit PngEncoder(std::filesystem::path path) : path_(std::move(path)) {}

  void add(const Canvas& picture) override {
    png_image image = {};
    image.version = PNG_IMAGE_VERSION;
    image.width = picture.width();
    image.height = picture.height();
    image.format = PNG_FORMAT_RGB;
    // Trying every filter on a large picture would take longer than drawing it.
    if (image.width * image.height > 1'000'000) image.flags = PNG_IMAGE_FLAG_FAST;
    if (png_image_write_to_file(&image, path_.c_str(), 0, picture.bytes().data(), 0, nullptr) ==
        0) {
      throw h5::Failure(image.message);
    }
  }

 private:
  std::filesystem::path path_;
};

}  // namespace

std::unique_ptr<Encoder> make_png_encoder(const EncoderSetup& setup) {
  return std::make_unique<PngEncoder>(setup.path);
}

}  // namespace kelpie::detail
