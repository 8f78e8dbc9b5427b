// Finds an agent's nearest in a tree, from its own leaf outward. On the CPU the agents of a leaf
// search together, one in each lane.
#pragma once

#include "kelpie/detail/needs.hpp"
#include "kernels/common/search/nearest_lists.hpp"
#include "kernels/common/search/tree.hpp"

namespace kelpie::detail {

template <int kStride>
struct TreeQuery {
  Tree own;
  Tree others;
  AgentArrays<kStride> own_agents;
  AgentArrays<kStride> other_agents;
  Grid grid;  ///< Of those searched, whose rows order the lists.
  float reach2;
  NearestLists lists;
  bool by_rows = true;  ///< If not, lists are in order of x and then id.
};

template <class Real, int D, class Rule, int kStride>
class TreeSearch {
 public:
  using Uint = UintOf<Real>;
  using Mask = MaskOf<Real>;

  KELPIE_INLINE TreeSearch(const Rule& rule, const TreeQuery<kStride>& query)
      : rule_(rule),
        query_(query),
        last_(query.lists.wanted.count - 1),
        heeds_all_(heeds_all(rule)),
        wraps_(query.lists.images.wraps) {}

  /// Lists the nearest of the agents at `place`, which are from `entry` on in their own tree.
  KELPIE_INLINE void run(std::uint32_t entry, const Uint& place, const Mask& in_use) {
    find(entry, place);
    write_list(place, in_use);
  }

  /// The same, without a list.
  KELPIE_INLINE void find(std::uint32_t entry, const Uint& place) {
    const Tree& tree = query_.others;
    const bool alike = tree.nodes == query_.own.nodes;
    find_from(query_.own_agents.template agent_at<Real, D, kProperties>(place),
              alike ? entry / Tree::kLeaf : tree.leaf_near(query_.own.key[entry]));
  }

  /// For agents that need have no tree of their own. Each lane's list is its `own`th.
  KELPIE_INLINE void run_for(const Agent<Real, D, Needs<Rule>::kProperties>& me, const Space& space,
                             const Uint& own, const Mask& in_use) {
    Vec<float, D> first;
    for (int d = 0; d < D; ++d) first[d] = first_lane(me.position[d]);
    const CurvePoint<float, D> point(first, space);
    find_from(me, query_.others.leaf_near(curve_key(point.cube, point.digits[0], point.digits[1],
                                                    D == 3 ? point.digits[D - 1] : 0)));
    write_list(own, in_use);
  }

  KELPIE_INLINE void find_from(const Agent<Real, D, Needs<Rule>::kProperties>& me,
                               std::uint32_t leaf) {
    me_ = me;
    for (int j = 0; j <= last_; ++j) found_[j] = {query_.reach2, std::uint32_t{kNoAgent}, 0U};
    for (int d = 0; d < D; ++d) {
      const float period = query_.lists.images.period[d];
      mirrored_[d] = me_.position[d] + select(me_.position[d] < 0.0F, Real(period), Real(-period));
    }
    const Tree& tree = query_.others;
    const std::uint32_t start = tree.first_leaf + leaf;
    look_at_faces();
    try_leaf(start);
    if (start > 1) try_leaf(start ^ 1U);
    // Branches are what a search costs, so it takes three levels at a time.
    for (std::uint32_t node = start; node > 1; node /= kFan) {
      look_at_faces();
      const std::uint32_t width = node >= kFan ? kFan : node >= 4 ? 4 : 2;
      consider(levels_[0], node & ~(width - 1), width);
      levels_[0].waiting &= ~(1U << (node & (width - 1)));
      if (node == start) levels_[0].waiting &= ~(1U << ((node ^ 1U) & (width - 1)));
      for (int depth = 0; depth >= 0;) {
        Level& level = levels_[depth];
        if (level.waiting == 0) {
          --depth;
          continue;
        }
        // Order matters only to a search that is still wide, as a stray's.
        const std::uint32_t k =
            level.waiting == (1U << kFan) - 1 ? nearest_of(level) : lowest_bit(level.waiting);
        level.waiting &= ~(1U << k);
        if (!any(could_improve(tree.nodes[level.first + k], level.distance2[k]))) continue;
        if (level.first >= tree.first_leaf) {
          try_leaf(level.first + k);
        } else {
          consider(levels_[++depth], (level.first + k) * kFan, kFan);
        }
      }
    }
  }
  [[nodiscard]] KELPIE_INLINE Real nearest2() const { return found_[0].distance2; }

 private:
  static constexpr int kProperties = Needs<Rule>::kProperties;

  static constexpr int kLongest =
      std::is_same_v<Real, float> ? NearestLists::kLongest : NearestLists::kLongestInLanes;
  static constexpr std::uint32_t kFan = 8;

  /// A run of nodes.
  struct Level {
    Real distance2[kFan];
    std::uint32_t first;
    std::uint32_t waiting;  ///< A bit for each.
  };
  /// A rule with a `heeds` may know that it always holds.
  KELPIE_INLINE static bool heeds_all(const Rule& rule) {
    if constexpr (requires { rule.heeds_all(); }) return rule.heeds_all();
    return !requires(Agent<Real, D, kProperties> me, Neighbour<Real, D, kProperties> other) {
      rule.heeds(me, other);
    };
  }

  struct Found {
    Real distance2;
    Uint id;
    Uint place;
  };

  KELPIE_INLINE static Mask before(const Real& distance2, const Uint& id, const Found& other) {
    return distance2 < other.distance2 || (distance2 == other.distance2 && id < other.id);
  }
  [[nodiscard]] KELPIE_INLINE Mask could_improve(const TreeNode& box, const Real& distance2) const {
    return before(distance2, box.least_id, found_[last_]);
  }

  KELPIE_INLINE static Real gap(const TreeNode& box, int d, const Real& from) {
    return greater(box.low[d] - from, from - box.high[d]);
  }
  /// Less what rounding can take from an offset across a face.
  [[nodiscard]] KELPIE_INLINE Real gap_across_face(const TreeNode& box, int d) const {
    return gap(box, d, mirrored_[d]) - query_.lists.images.period[d] * 0x1p-21F;
  }

  /// No agent in the box is nearer, even after rounding.
  [[nodiscard]] KELPIE_INLINE Real distance2_to(const TreeNode& box, const Vec<Real, D>& position,
                                                bool faces) const {
    Vec<Real, D> gaps;
    for (int d = 0; d < D; ++d) {
      gaps[d] = gap(box, d, position[d]);
      if (faces && near_face_[d]) gaps[d] = lesser(gaps[d], gap_across_face(box, d));
      gaps[d] = greater(gaps[d], Real(0.0F));
    }
    return dot(gaps, gaps);
  }

  /// Whether anything across a face could still be near enough.
  KELPIE_INLINE void look_at_faces() {
    for (int d = 0; wraps_ && d < D; ++d) {
      const float half = query_.lists.images.period[d] * (0.5F - 0x1p-21F);
      const Real to_face = greater(half - absolute(me_.position[d]), Real(0.0F));
      near_face_[d] = any(to_face * to_face <= found_[last_].distance2);
    }
  }

  KELPIE_INLINE void consider(Level& level, std::uint32_t first, std::uint32_t count) const {
    const Real limit2 = found_[last_].distance2;
    std::uint32_t near = 0;
    const TreeNode* const nodes = query_.others.nodes + first;
    const Vec<Real, D> position = me_.position;
    const auto test_each = [&](bool faces) {
      for (std::uint32_t k = 0; k < count; ++k) {
        const Real distance2 = level.distance2[k] = distance2_to(nodes[k], position, faces);
        near |= static_cast<std::uint32_t>(any(distance2 <= limit2)) << k;
      }
    };
    near_face_[0] || near_face_[1] || near_face_[D - 1] ? test_each(true) : test_each(false);
    level.first = first;
    level.waiting = near;
  }

  KELPIE_INLINE static std::uint32_t nearest_of(const Level& level) {
    std::uint32_t least = ~0U;
    for (std::uint32_t k = 0; k < kFan; ++k) {
      const std::uint32_t key = (to_bits(first_lane(level.distance2[k])) & ~(kFan - 1)) | k;
      least = key < least ? key : least;
    }
    return least % kFan;
  }

  KELPIE_INLINE void try_leaf(std::uint32_t node) {
    const Tree& tree = query_.others;
    const Real limit2 = found_[last_].distance2;
    bool across = false;
    for (int d = 0; d < D; ++d) {
      if (!near_face_[d]) continue;
      const Real beyond = greater(gap_across_face(tree.nodes[node], d), Real(0.0F));
      across |= any(beyond * beyond <= limit2);
    }
    const std::uint32_t first = (node - tree.first_leaf) * Tree::kLeaf;
    const auto offset_of = [&](std::size_t entry) {
      Vec<Real, D> position;
      for (int d = 0; d < D; ++d) position[d] = tree.position[d][entry];
      return across ? query_.lists.images.offset(me_.position, position) : position - me_.position;
    };
    std::uint32_t near = 0;
    for (std::uint32_t k = 0; k < Tree::kLeaf; ++k) {
      const Vec<Real, D> offset = offset_of(first + k);
      in_leaf_[k] = dot(offset, offset);
      near |= static_cast<std::uint32_t>(any(in_leaf_[k] <= limit2)) << k;
    }
    KELPIE_KEEP_LOOP
    for (; near != 0; near &= near - 1) {
      const std::uint32_t entry = first + lowest_bit(near);
      if (heeds_all_) {
        const Uint id = tree.id[entry];
        insert(id != me_.id, {in_leaf_[entry - first], id, tree.place[entry]});
        continue;
      }
      if (tree.place[entry] == kNoAgent) return;
      Neighbour<Real, D, kProperties> other;
      query_.other_agents.template fill<D, kProperties>(other, tree.place[entry]);
      other.offset = offset_of(entry);
      other.distance2 = dot(other.offset, other.offset);
      other.id = tree.id[entry];
      other.in_range = other.id != me_.id;
      insert(heeded(rule_, me_, other), {other.distance2, other.id, tree.place[entry]});
    }
  }

  KELPIE_INLINE static Found chosen(const Mask& mask, const Found& yes, const Found& no) {
    return {select(mask, yes.distance2, no.distance2), select(mask, yes.id, no.id),
            select(mask, yes.place, no.place)};
  }

  KELPIE_INLINE void insert(const Mask& counts, const Found& other) {
    Mask moves = counts && before(other.distance2, other.id, found_[last_]);
    Found here = chosen(moves, other, found_[last_]);
    for (int j = last_; j > 0; --j) {
      const Found nearer = found_[j - 1];
      moves = moves && before(other.distance2, other.id, nearer);
      found_[j] = chosen(moves, nearer, here);
      here = chosen(moves, other, nearer);
    }
    found_[0] = here;
  }

  /// The grid's order: by row, image along x, x and id. Those not found come last.
  struct Order {
    Uint row[3];  ///< For x, just the image.
    Real x;
  };

  [[nodiscard]] KELPIE_INLINE Order order_of(const Found& other) const {
    const Images& images = query_.lists.images;
    Order order = {{0U, 0U, 0U}, 0.0F};
    for (int d = 0; d < D; ++d) {
      const GridAxis& axis = query_.grid.axis[d];
      const bool has_images = wraps_ && !images.folded[d];
      if (d > 0 && axis.cells == 1 && !has_images) continue;
      const Real at = gathered<kStride>(query_.other_agents.position[d], other.place);
      if (d == 0) order.x = at;
      if (d > 0) order.row[d] = mapped([&](float x) { return axis.cell(x); }, at);
      if (!has_images) continue;
      const Real shift = images.shift(d, me_.position[d], at);
      const Uint cells = static_cast<std::uint32_t>(axis.cells);
      order.row[d] = order.row[d] + select(shift < 0.0F, Uint(0U), cells) +
                     select(shift > 0.0F, cells, Uint(0U));
    }
    const Mask missing = other.id == std::uint32_t{kNoAgent};
    order.row[2] = select(missing, Uint(~0U), order.row[2]);
    order.x = select(missing, Real(kInfinity), order.x);
    return order;
  }

  KELPIE_INLINE void write_list(const Uint& own_place, const Mask& in_use) {
    const bool has_rows =
        query_.by_rows &&
        (query_.grid.axis[1].cells > 1 || query_.grid.axis[2].cells > 1 ||
         (wraps_ && !(query_.lists.images.folded[0] && query_.lists.images.folded[1] &&
                      query_.lists.images.folded[D - 1])));
    Order* const order = order_;
    Uint* const rank = rank_;
    for (int j = 0; j <= last_; ++j) {
      const Order own = order[j] = order_of(found_[j]);
      rank[j] = 0U;
      for (int i = 0; i < j; ++i) {
        Mask first = own.x < order[i].x || (own.x == order[i].x && found_[j].id < found_[i].id);
        for (int d = 0; has_rows && d < 3; ++d)
          first = own.row[d] < order[i].row[d] || (own.row[d] == order[i].row[d] && first);
        rank[i] = incremented(rank[i], first);
        rank[j] = incremented(rank[j], !first);
      }
    }
    std::uint32_t* const places = query_.lists.places;
    const std::size_t each = last_ + 1;
    for (int j = 0; j <= last_; ++j) {
      for_lanes(
          in_use,
          [=](std::uint32_t own, std::uint32_t at, std::uint32_t place) {
            places[own * each + at] = place;
          },
          own_place, rank[j],
          select(found_[j].id == std::uint32_t{kNoAgent}, found_[j].id, found_[j].place));
    }
  }

  Agent<Real, D, kProperties> me_;
  Vec<Real, D> mirrored_;  ///< The agent's image beyond the farther face of each axis.
  // In unions, these are not cleared first.
  union {
    Found found_[kLongest];  ///< Nearest first.
  };
  Level levels_[11];
  Real in_leaf_[Tree::kLeaf];
  union {
    Order order_[kLongest];
  };
  union {
    Uint rank_[kLongest];
  };
  const Rule& rule_;
  const TreeQuery<kStride>& query_;
  int last_;
  bool heeds_all_;
  bool wraps_;
  bool near_face_[D] = {};
};

}  // namespace kelpie::detail
