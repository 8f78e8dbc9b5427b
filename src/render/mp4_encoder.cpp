#include <fmt/core.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "io/hdf5.hpp"
#include "render/encoders.hpp"

namespace kelpie::detail {
namespace {

/// Feeds raw pictures to ffmpeg, which is started without a shell.
class Mp4Encoder final : public Encoder {
 public:
  explicit Mp4Encoder(const EncoderSetup& setup) {
    // "file:" keeps any name from being read as an option or a protocol.
    std::vector<std::string> words = {"ffmpeg",
                                      "-loglevel",
                                      "error",
                                      "-y",
                                      "-f",
                                      "rawvideo",
                                      "-pixel_format",
                                      "rgb24",
                                      "-video_size",
                                      fmt::format("{}x{}", setup.width, setup.height),
                                      "-framerate",
                                      fmt::format("{}", setup.frames_per_second),
                                      "-i",
                                      "pipe:0",
                                      "-vf",
                                      "pad=ceil(iw/2)*2:ceil(ih/2)*2",
                                      "-pix_fmt",
                                      "yuv420p",
                                      "-movflags",
                                      "+faststart",
                                      "-f",
                                      "mp4",
                                      "file:" + setup.path.string()};
    std::vector<char*> arguments;
    for (std::string& word : words) arguments.push_back(word.data());
    arguments.push_back(nullptr);

    // Unlike a pipe, a socket can report a reader that has gone without raising SIGPIPE.
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
      throw h5::Failure(std::strerror(errno));
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
    const int error =
        posix_spawnp(&process_, "ffmpeg", &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    ::close(ends[0]);
    input_ = ends[1];
    if (error == 0) return;
    ::close(input_);
    throw InputError(
        fmt::format("an MP4 needs ffmpeg on the PATH ({}); a .gif does not", std::strerror(error)));
  }

  ~Mp4Encoder() override { wait_for_end(); }

  void add(const Canvas& picture) override {
    const std::vector<unsigned char> bytes = picture.bytes();
    for (std::size_t sent = 0; sent < bytes.size();) {
      const ssize_t more = send(input_, bytes.data() + sent, bytes.size() - sent, MSG_NOSIGNAL);
      if (more < 0) throw h5::Failure("ffmpeg stopped early");
      sent += more;
    }
  }

  void close() override {
    if (wait_for_end() != 0) throw h5::Failure("ffmpeg failed");
  }

 private:
  int wait_for_end() {
    int status = 0;
    if (input_ < 0) return status;
    ::close(std::exchange(input_, -1));
    waitpid(process_, &status, 0);
    return status;
  }

  pid_t process_ = 0;
  int input_ = -1;
};

}  // namespace

std::unique_ptr<Encoder> make_mp4_encoder(const EncoderSetup& setup) {
  return std::make_unique<Mp4Encoder>(setup);
}

}  // namespace kelpie::detail
