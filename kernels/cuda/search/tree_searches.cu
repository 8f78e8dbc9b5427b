#include "kernels/common/search/voronoi_cell.hpp"
#include "kernels/common/step/best.hpp"
#include "kernels/cuda/search/tree_searches.cuh"

namespace kelpie::detail {
namespace {

__global__ void find_voronoi_cells(const __grid_constant__ Tree tree,
                                   const __grid_constant__ VoronoiLists lists) {
  const std::uint32_t entry = thread_index();
  if (entry < tree.keys && tree.id[entry] != kNoAgent) VoronoiCell(tree, lists, entry).list();
}

}  // namespace

void TreeSearches::choose(const std::vector<double>& crowding, std::vector<bool>& choices) {
  const auto candidates_in = [&](int s) {
    return [&, s](const Search& search) {
      double candidates = crowding[s];
      for (const GridAxis& axis : plan_.grid[s].axis) candidates *= search.cells_spanned(axis);
      return candidates;
    };
  };
  const std::vector<Phase>& phases = setup_.rule.phases;
  for (int s = 0; s < setup_.species(); ++s) {
    of_[s].needs_tree.clear();
    for (const Phase& phase : phases)
      of_[s].needs_tree.push_back(needs_tree(setup_, plan_, phase, s, candidates_in(s)));
  }
  std::size_t threads = setup_.rule.uses.bests > 0 ? BestScan::kMostPartials : 0;
  for (int s = 0; s < setup_.species(); ++s) {
    const std::size_t capacity = species_[s]->capacity();
    threads = std::max(threads, capacity);
    const Nearest wanted = setup_.rule.nearest[s];
    const Search& search = plan_.search[s][wanted.species];
    NearestLists& lists = of_[s].lists = {wanted, nullptr, {plan_.grid[wanted.species], search}};
    if (species_[s]->slots() == 0 || !lists.pay(search, candidates_in(wanted.species)(search)))
      continue;
    lists.places = of_[s].places.reserve(capacity * wanted.count);
    for (std::size_t k = 0; k < phases.size(); ++k) {
      if (phases[k].lists) of_[s].needs_tree[k] = of_[wanted.species].needs_tree[k] = true;
    }
  }
  for (int s = 0; s < setup_.species(); ++s) {
    OfSpecies& own = of_[s];
    const std::uint32_t capacity = species_[s]->capacity();
    choices.push_back(own.lists.places != nullptr);
    choices.insert(choices.end(), own.needs_tree.begin(), own.needs_tree.end());
    if (std::count(own.needs_tree.begin(), own.needs_tree.end(), true) == 0) continue;
    if (!own.tree || own.tree->capacity() < capacity)
      own.tree = std::make_unique<DeviceTree>(capacity);
    if (!setup_.rule.uses.voronoi) continue;
    own.voronoi = VoronoiLists::in(own.voronoi_words.reserve(VoronoiLists::words_for(capacity)),
                                   capacity, setup_.space.period(0), setup_.space.period(1));
  }
  if (const int most = setup_.rule.uses.chosen; most > 0)
    room_ = {heaps_.reserve(threads * most), chosen_.reserve(threads * most), most};
}

void TreeSearches::enqueue(const Stream& stream, int phase) {
  for (int s = 0; s < setup_.species(); ++s) {
    OfSpecies& own = of_[s];
    own.is_built = own.tree && own.needs_tree[phase];
    if (!own.is_built) continue;
    own.tree->enqueue_build(stream, species_[s]->sorted(), setup_.space);
    if ((setup_.rule.phases[phase].voronoi >> s & 1U) == 0) continue;
    stream.fill_bytes(own.voronoi.used, 0, 1);
    stream.for_each(species_[s]->slots(), find_voronoi_cells, own.tree->view(), own.voronoi);
  }
}

}  // namespace kelpie::detail
