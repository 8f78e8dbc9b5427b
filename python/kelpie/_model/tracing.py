"""Calls a model's step on stand-ins, once for each species, and keeps the graph."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from .agents import Me, require_of_one_agent
from .declarations import Model, Parts, Species
from .graph import SEARCHES, ZERO, Node, node, ordered, uncorrected
from .in_place import changes_watched
from .mistakes import Mistake, WrongDimensions, line_of, located, place
from .passes import Pass, passes_of
from .purity import entropy_watched, state_watched
from .reach import Reach
from .values import Number, Vector, as_traced, number_of
from .world import Step, World

MOST_NODES = 20_000
_UNSEEN_BY_MEASURES = ("draw", "field", "in_wall", "id", "other_id", "member_id", "chosen_id")


class Trace:
    """A model's steps in one number of dimensions, by species."""

    def __init__(self, steps: list[Step], dimensions: int, parts: Parts) -> None:
        self.steps, self.dimensions = steps, dimensions
        self.properties, self.fields = len(parts.columns), list(parts.fields)
        self.measuring: Trace | None = None
        self.starting: Trace | None = None
        self.nodes = ordered(root for step in steps for root in step.roots())
        self.searches = self._with_op(*SEARCHES)
        # The rule's bytes: each parameter, and then each search's squared radius.
        self.constants = [*self._with_op("parameter"), *self.searches]
        self.totals = [
            [t for t in self._with_op("total") if t.value == s] for s in range(len(steps))
        ]
        # A total's stage is how many totals must come one after another before it.
        depth: dict[Node, int] = {}
        for one in self.nodes:
            depth[one] = max((depth[arg] + (arg.op == "total") for arg in one.args), default=0)
        self.stages = {one: depth[one] for one in self._with_op("total")}
        self.bests = [
            sum(one.op == "best" and one.args[0].op == "everyone" for one in step.nodes)
            for step in steps
        ]

    def _with_op(self, *ops: str) -> list[Node]:
        return [one for one in self.nodes if one.op in ops]

    @functools.cached_property
    def passes(self) -> list[list[Pass]]:
        return [passes_of(step) for step in self.steps]

    @property
    def skips_nearest(self) -> bool:
        """Whether each search for the nearest is needed only under some condition."""
        needs = [
            one.needed for passes in self.passes for one in passes if one.search.op == "nearest"
        ]
        return bool(needs) and all(needs)

    @functools.cached_property
    def jumps(self) -> bool:
        """Whether a step ever sets a position, as by wrapping it, rather than adding to it."""
        moved = {node("own", value=d) for d in range(self.dimensions)}
        for one in self.nodes:
            kept = [arg in moved for arg in one.args]
            if (
                (one.op == "add" and any(kept))
                or (one.op == "subtract" and kept[0])
                or (one.op == "multiply_add" and kept[2])
                or (one.op == "slide" and all(kept[: self.dimensions]))
                or (one.op == "axis" and kept[0])
                or (one.op == "where" and all(kept[1:]))
            ):
                moved.add(one)
        return not all(moved.issuperset(step.columns[: self.dimensions]) for step in self.steps)

    def listing(self) -> str:
        """All that it does, as text."""
        nodes = ordered((root for step in self.steps for root in step.roots()), seen_as=uncorrected)
        number = {one: k for k, one in enumerate(nodes)}
        number |= {one: number[uncorrected(one)] for one in self._with_op("remainder")}
        lines = [f"{one.op} {one.value!r} {[number[a] for a in one.args]}" for one in nodes]
        for step in self.steps:
            effects = [e[0] for e in step.births], [e[0] for e in step.deposits], len(step.deaths)
            lines.append(f"{effects} {[number[root] for root in step.roots()]}")
            lines += [f"{len(step.endings)} endings"] if step.endings else []
        lines += [self.measuring.listing()] if self.measuring else []
        return "\n".join([*lines, "start", self.starting.listing()] if self.starting else lines)


class _Goal(NamedTuple):
    radius: Number
    centre: Vector


def _has_start(model: type[Model]) -> bool:
    method = inspect.getattr_static(model, "start", None)
    return inspect.isfunction(method) and method.__code__.co_argcount == 3


def _stand_in(model: type[Model], parts: Parts, dimensions: int, helpers: set[str]) -> Model:
    """It notes in `helpers` if `start` is asked for."""

    def read_start(self: Model) -> Any:
        helpers.add("start")
        return getattr(model, "start").__get__(self)  # noqa: B009

    def refuse(name: str) -> property:
        def read(_: object) -> NoReturn:
            raise Mistake(f"each agent has its own {name}; write me.{name} or other.{name}")

        return property(read)

    attributes: dict[str, Any] = {name: refuse(name) for name in parts.properties}
    for name, parameter in parts.parameters.items():
        axes = [node("parameter", value=(parts.key(name), d)) for d in range(dimensions)]
        attributes[name] = Vector(axes) if parameter.is_vector else Number(axes[0])
    for name in parts.goals:
        centre = Vector(node("parameter", value=("goal.centre", d)) for d in range(dimensions))
        attributes[name] = _Goal(Number(node("parameter", value=("goal.radius", 0))), centre)
    if _has_start(model):
        attributes["start"] = property(read_start)
    instance: Model = type(model.__name__, (model,), attributes | {"_origin": model._origin})()
    return instance


def _step_of(method: str, stand_in: Model, parts: Parts, dimensions: int, species: Species) -> Step:
    me, step = Me(parts, dimensions, species), Step()
    world = World(parts, dimensions, me, step)
    if method == "start":
        world.steps = Number(ZERO)
    with changes_watched():
        returned = getattr(stand_in, method)(me, world)
        me._require_assigned()
    if returned is not None:
        raise Mistake(
            f"{method} returns nothing; assign to me.position, me.velocity and the properties"
        )
    if method == "start" and step.has_effects:
        code = getattr(stand_in, method).__code__
        raise Mistake(
            "start only assigns to me; births, deaths, adding to fields and finish belong in step",
            (code.co_filename, code.co_firstlineno),
        )
    step.columns = list(me._columns)
    if len(step.nodes) > MOST_NODES:
        raise Mistake(
            f"a step has at most {MOST_NODES:,} operations, and this {len(step.nodes):,}; each "
            "turn of a loop adds its own, so let one turn be one step"
        )
    return step


def _measures_of(stand_in: Model, parts: Parts, dimensions: int, species: Species) -> Step:
    """A step that leaves the agents as they are, and each measure in a further property."""
    me, step = Me(parts, dimensions, species), Step()
    own, world = list(me._columns), World(parts, dimensions, me, step)
    step.columns = list(own)
    for measure in parts.measures.values():
        with changes_watched():
            value = as_traced(measure.method(stand_in, me, world))
        me._unassigned.clear()
        fault = ""
        if isinstance(value, Vector):
            fault = "is one number; return kp.length(...), or declare one for each axis"
        elif me._columns != own or step.has_effects:
            fault = "changes nothing; it only returns its number"
        elif any(
            n.op in _UNSEEN_BY_MEASURES and n.value != "ties" for n in ordered([number_of(value)])
        ):
            fault = "sees no draws, fields or ids; let step keep what it needs in a property"
        if fault:
            raise Mistake(f"a measure {fault}", measure.line)
        step.columns.append(number_of(value))
        require_of_one_agent(step.columns[-1])
    return step


def _line_of_step(model: type[Model]) -> str:
    code = getattr(model.step, "__code__", None)
    if code is None or model.step is Model.step:
        return model._place
    return place(code.co_filename, code.co_firstlineno)


def _trace(model: type[Model], parts: Parts, dimensions: int) -> Trace:
    helpers: set[str] = set()

    def traced(step_of: Callable[[Model, Parts, int, Species], Step]) -> Trace:
        species = [Model.flock, *parts.species.values()]
        stand_ins = (_stand_in(model, parts, dimensions, helpers) for _ in species)
        steps = [
            step_of(one, parts, dimensions, s) for one, s in zip(stand_ins, species, strict=True)
        ]
        return Trace(steps, dimensions, parts)

    trace = traced(functools.partial(_step_of, "step"))
    if parts.measures:
        trace.measuring = traced(_measures_of)
        trace.measuring.properties += len(parts.measures)
        trace.measuring.fields = []
    # A method that the model calls itself is a helper that happens to have this name.
    if _has_start(model) and not helpers:
        trace.starting = traced(functools.partial(_step_of, "start"))
    return trace


def _require_repeatable(model: type[Model], parts: Parts, first: Trace, reach: Reach) -> None:
    def again() -> Trace:
        return _trace(model, parts, first.dimensions)

    with state_watched(reach, again, may_fill=False), entropy_watched():
        second = again()
    if second.listing() != first.listing():
        raise Mistake(
            "step gave another formula when traced again, as if it read a clock or a file; write "
            "world.steps for the time, and world.uniform() or world.normal() for chance"
        )


def _likeliest(errors: list[Exception]) -> Exception:
    """It is not about dimensions, and came later. One without a line came after the whole step."""
    return max(
        errors,
        key=lambda e: (not isinstance(e, WrongDimensions), (line_of(e) or ("", math.inf))[1]),
    )


def traces_of(model: type[Model], parts: Parts) -> tuple[dict[int, Trace], dict[int, str], Reach]:
    """By dimensions: the traces, and why there is none. Raises InputError if neither works."""
    traces: dict[int, Trace] = {}
    errors: dict[int, Exception] = {}

    def trace_both() -> None:
        for dimensions in (2, 3):
            try:
                traces[dimensions] = _trace(model, parts, dimensions)
            except Exception as error:
                errors[dimensions] = error

    try:
        with state_watched(Reach(model), trace_both, may_fill=True):
            trace_both()
            if not traces:
                raise _likeliest(list(errors.values()))
        # The first trace may have made or imported more.
        reach = Reach(model)
        _require_repeatable(model, parts, traces[min(traces)], reach)
    except Exception as error:
        raise located(error, _line_of_step(model)) from (
            None if isinstance(error, Mistake) else error
        )
    return traces, {d: str(located(e, _line_of_step(model))) for d, e in errors.items()}, reach
