#include "kernels/cuda/measure/view_builder.cuh"
#include "kernels/cuda/step/frame_transfer.cuh"
#include "models/lattice/engines.hpp"

namespace kelpie::detail {
namespace {

using namespace lattice;

/// Each thread slides the window's rows down one column of a band, and stores the column's sums.
__global__ void sum_columns(const __grid_constant__ Board board, int band, Wide* sums) {
  const lattice::Rules& rules = board.rules;
  const auto x = static_cast<int>(thread_index() % rules.width);
  const int first = static_cast<int>(thread_index() / rules.width) * band;
  const auto term = [&](int y) {
    return rules.inside(x, y) && board.cells[rules.cell(x, y)] == kSheep ? sheep_term(x, y) : 0;
  };
  if (first >= rules.height) return;
  Wide sum = 0;
  for (int y = first - rules.reach - 1; y < first + rules.reach; ++y) sum += term(y);
  for (int y = first; y < first + band && y < rules.height; ++y) {
    sum += term(y + rules.reach) - term(y - rules.reach - 1);
    sums[rules.cell(x, y)] = sum;
  }
}

/// A block turns each row into its running sum. CUB's 64-bit scan spills registers on some GPUs.
__global__ void sum_along_rows(int width, Wide* sums) {
  auto& tile = static_shared_memory<Wide[kBlockThreads]>();
  Wide* row = sums + static_cast<std::size_t>(blockIdx.x) * width;
  Wide carried = 0;
  for (int first = 0; first < width; first += kBlockThreads) {
    const int x = first + static_cast<int>(threadIdx.x);
    Wide sum = x < width ? row[x] : 0;
    for (unsigned back = 1; back < kBlockThreads; back *= 2) {
      tile[threadIdx.x] = sum;
      __syncthreads();
      if (threadIdx.x >= back) sum += tile[threadIdx.x - back];
      __syncthreads();
    }
    if (x < width) row[x] = carried + sum;
    tile[threadIdx.x] = sum;
    __syncthreads();
    carried += tile[kBlockThreads - 1];
    __syncthreads();
  }
}

__global__ void list_tourists(const __grid_constant__ Board board) {
  if (thread_index() < board.agents - board.sheep)
    board.list_tourist(board.pieces[board.sheep + thread_index()]);
}

__global__ void propose_moves(const __grid_constant__ Board board, const Wide* running) {
  if (thread_index() >= board.agents) return;
  const lattice::Rules& rules = board.rules;
  Piece& piece = board.pieces[thread_index()];
  const int left = piece.x - rules.reach - 1;
  const int right = piece.x + rules.reach < rules.width ? piece.x + rules.reach : rules.width - 1;
  board.propose(piece, running[rules.cell(right, piece.y)] -
                           (left >= 0 ? running[rules.cell(left, piece.y)] : 0));
}

__global__ void contest_moves(const __grid_constant__ Board board) {
  if (thread_index() < board.agents) board.contest(board.pieces[thread_index()]);
}

__global__ void take_moves(const __grid_constant__ Board board) {
  if (thread_index() < board.agents) board.take_move(board.pieces[thread_index()]);
}

__global__ void show_pieces(const __grid_constant__ Board board, Frame frame, Wide* adjacent) {
  if (thread_index() >= board.agents) return;
  const Piece piece = board.pieces[thread_index()];
  piece.write_to(frame.position, frame.velocity);
  const auto is_sheep = [&](std::size_t cell) { return board.cells[cell] == kSheep; };
  if (piece.id < board.sheep)
    atomicAdd(adjacent, Wide{adjacent_sheep(board.rules, piece.x, piece.y, is_sheep)});
}

class CudaLattice final : public Engine {
 public:
  explicit CudaLattice(LatticeSetup setup) : board_(setup.shape), rocks_(std::move(setup.rocks)) {
    board_.pieces = pieces_.get();
    board_.cells = cells_.get();
    board_.proposals = proposals_.get();
    board_.list_heads = list_heads_.get();
    board_.links = links_.get();
    stream_.fill_bytes(board_.proposals, 0, board_.cell_count());
  }

  void load(const State& state) override {
    stream_.use_device();
    std::vector<unsigned char> cells = rocks_;
    const std::vector<Piece> pieces = set_out(board_, state, cells.data());
    stream_.copy(board_.cells, cells.data(), cells.size());
    stream_.copy(board_.pieces, pieces.data(), pieces.size());
    stream_.wait();
    board_.step = state.step;
  }

  void advance(std::uint64_t steps) override {
    stream_.use_device();
    const int band = std::max(32, 4 * board_.rules.reach);
    const std::size_t bands = (board_.rules.height + band - 1) / band;
    for (; steps > 0; --steps, ++board_.step) {
      stream_.for_each(bands * board_.rules.width, sum_columns, board_, band, sums_.get());
      stream_.launch(sum_along_rows, {static_cast<unsigned>(board_.rules.height), kBlockThreads},
                     board_.rules.width, sums_.get());
      stream_.fill_bytes(board_.list_heads, 0, board_.lists());
      stream_.for_each(board_.agents - board_.sheep, list_tourists, board_);
      stream_.for_each(board_.agents, propose_moves, board_, sums_.get());
      stream_.for_each(board_.agents, contest_moves, board_);
      stream_.for_each(board_.agents, take_moves, board_);
    }
    stream_.wait();
  }

  std::function<void()> start_read(State& into) override {
    stream_.use_device();
    transfer_.stage(board_.pieces, stream_);
    return transfer_.download(
        stream_, [board = board_, &into](const Piece* pieces) { take_down(board, pieces, into); });
  }

  std::optional<FlockView> show() override {
    stream_.use_device();
    const Frame frame(shown_.reserve(std::size_t{4} * board_.agents), board_.agents, 2);
    Wide adjacent = 0;
    stream_.fill_bytes(adjacent_.get(), 0, 1);
    stream_.for_each(board_.agents, show_pieces, board_, frame, adjacent_.get());
    stream_.copy(&adjacent, adjacent_.get(), 1);
    stream_.wait();
    FlockView view = frame.view(step(), {board_.sheep, board_.agents - board_.sheep});
    view.own = {static_cast<double>(adjacent)};
    return view;
  }

  [[nodiscard]] std::uint64_t step() const override { return board_.step; }

 private:
  Board board_;
  std::vector<unsigned char> rocks_;
  Stream stream_;
  DeviceArray<Piece> pieces_ = device_array<Piece>(board_.agents);
  DeviceArray<unsigned char> cells_ = device_array<unsigned char>(board_.cell_count());
  DeviceArray<unsigned char> proposals_ = device_array<unsigned char>(board_.cell_count());
  DeviceArray<std::uint32_t> list_heads_ = device_array<std::uint32_t>(board_.lists());
  DeviceArray<Board::Link> links_ = device_array<Board::Link>(board_.agents - board_.sheep);
  DeviceArray<Wide> sums_ = device_array<Wide>(board_.cell_count());
  FrameTransfer<Piece> transfer_{board_.agents};
  DeviceBuffer<float> shown_;
  DeviceArray<Wide> adjacent_ = device_array<Wide>(1);
};

}  // namespace

std::unique_ptr<Engine> make_cuda_lattice(LatticeSetup setup) {
  return std::make_unique<CudaLattice>(std::move(setup));
}

}  // namespace kelpie::detail
