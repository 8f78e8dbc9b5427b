#pragma once

#include <filesystem>
#include <memory>

#include "render/canvas.hpp"

namespace kelpie::detail {

/// Takes pictures one at a time to a file. Throws h5::Failure, with the bare cause.
class Encoder {
 public:
  Encoder() = default;
  Encoder(const Encoder&) = delete;
  Encoder& operator=(const Encoder&) = delete;
  virtual ~Encoder() = default;

  virtual void add(const Canvas& picture) = 0;
  virtual void close() {}
};

struct EncoderSetup {
  std::filesystem::path path;
  int width;
  int height;
  double frames_per_second;
  Theme theme;
};

std::unique_ptr<Encoder> make_png_encoder(const EncoderSetup& setup);
std::unique_ptr<Encoder> make_gif_encoder(const EncoderSetup& setup);
/// Throws InputError if there is no ffmpeg.
std::unique_ptr<Encoder> make_mp4_encoder(const EncoderSetup& setup);

}  // namespace kelpie::detail
