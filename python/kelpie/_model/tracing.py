"""Calls a model's step on stand-ins, once for each species, and keeps the graph."""

import functools
import inspect
import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, NoReturn

from .agents import Me, require_of_one_agent
from .checks import add_checks
from .declarations import Model, Parts, Species
from .graph import ZERO, in_phase, node, ordered
from .in_place import changes_watched
from .mistakes import Line, Mistake, WrongDimensions, line_of, located, place, users_line
from .phases import MOST_PHASES, cut_into_phases
from .purity import entropy_watched, state_watched
from .reach import Reach
from .step import Remarks, Step, remarks
from .tables import Array
from .trace import Trace
from .values import Number, Vector, as_traced, number_of
from .world import World

MOST_NODES = 20_000
_UNSEEN_BY_MEASURES = (
    "draw",
    "field",
    "slope",
    "in_wall",
    "id",
    "other_id",
    "member_id",
    "chosen_id",
    "claimed",
)


class _Goal(NamedTuple):
    radius: Number
    centre: Vector


def _has_start(model: type[Model]) -> bool:
    method = inspect.getattr_static(model, "start", None)
    return inspect.isfunction(method) and method.__code__.co_argcount == 3


def _stand_in(
    model: type[Model],
    parts: Parts,
    dimensions: int,
    helpers: set[str],
    generators: list[tuple[Any, Line | None]],
) -> Model:
    """It notes in `helpers` if `start` is asked for, and keeps the generators that it makes."""

    def read_start(self: Model) -> Any:
        helpers.add("start")
        return getattr(model, "start").__get__(self)  # noqa: B009

    def noting_its_calls(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def call(*given: Any, **named: Any) -> Any:
            generators.append((made := method(*given, **named), users_line()))
            return made

        return call

    def refuse(name: str) -> property:
        def read(_: object) -> NoReturn:
            raise Mistake(f"each agent has its own {name}; write me.{name} or other.{name}")

        return property(read)

    attributes: dict[str, Any] = {name: refuse(name) for name in parts.properties}
    for name, parameter in parts.parameters.items():
        axes = [node("parameter", value=(parts.key(name), d)) for d in range(dimensions)]
        attributes[name] = Vector(axes) if parameter.is_vector else Number(axes[0])
    for name, table in parts.tables.items():
        attributes[name] = Array(
            parts.key(name), table.numbers.shape, [Model.flock, *parts.species.values()]
        )
    for name, method in inspect.getmembers_static(model, inspect.isgeneratorfunction):
        if inspect.isfunction(method):
            attributes[name] = noting_its_calls(method)
    for name in parts.goals:
        centre = Vector(node("parameter", value=("goal.centre", d)) for d in range(dimensions))
        attributes[name] = _Goal(Number(node("parameter", value=("goal.radius", 0))), centre)
    if _has_start(model):
        attributes["start"] = property(read_start)
    instance: Model = type(model.__name__, (model,), attributes | {"_origin": model._origin})()
    return instance


def _phases_of(
    method: str, stand_in: Model, parts: Parts, dimensions: int, species: Species
) -> list[Step]:
    me = Me(parts, dimensions, species)
    world = World(parts, dimensions, me)
    if method == "start":
        world.steps = Number(ZERO)

    def whole() -> Generator[Any, None, Any]:
        returned = getattr(stand_in, method)(me, world)
        return (yield from returned) if inspect.isgenerator(returned) else returned

    running, returned = whole(), None
    code = getattr(inspect.unwrap(getattr(stand_in, method)), "__code__", None)
    first_line = (code.co_filename, code.co_firstlineno) if code else None
    with changes_watched():
        while running.gi_frame is not None:  # type: ignore[attr-defined]
            with in_phase(len(world._phases)):
                world._begin_phase()
                try:
                    if next(running) is not None:
                        running.throw(
                            Mistake(
                                "yield gives nothing; for a helper with phases, write yield from"
                            )
                        )
                    if len(world._phases) == MOST_PHASES:
                        running.throw(Mistake(f"a step has at most {MOST_PHASES} phases"))
                except StopIteration as end:
                    returned = end.value
                world._end_phase()
    if returned is not None:
        raise Mistake(
            f"{method} returns nothing; assign to me.position, me.velocity and the properties"
        )
    if method == "start" and (len(world._phases) > 1 or world._step.has_effects):
        raise Mistake(
            "start only assigns to me; births, deaths, adding to fields and finish belong in step, "
            "as do yield, claims and delays",
            first_line,
        )
    return world._phases


def _measures_of(stand_in: Model, parts: Parts, dimensions: int, species: Species) -> list[Step]:
    """A step that leaves the agents as they are, and each measure in a further property."""
    me = Me(parts, dimensions, species)
    own, world = list(me._columns), World(parts, dimensions, me)
    world._begin_phase()
    step = world._step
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
    return [step]


def _line_of_step(model: type[Model]) -> str:
    code = getattr(model.step, "__code__", None)
    if code is None or model.step is Model.step:
        return model._place
    return place(code.co_filename, code.co_firstlineno)


def _joined(by_species: list[list[Step]], dimensions: int, parts: Parts, noted: Remarks) -> Trace:
    count = max(map(len, by_species))
    for phases in by_species:
        # A species with fewer phases waits for the others.
        for phase in range(len(phases), count):
            with in_phase(phase):
                phases.append(Step([node("own", value=k) for k in range(len(phases[0].columns))]))
        add_checks(phases, noted)
    steps = [step for phases in by_species for step in phases]
    has_claims = any(step.claims for step in steps)
    is_whole = count == 1 and not has_claims and not noted.reads_claimed
    cut = [steps] if is_whole else cut_into_phases(by_species, noted)
    for size in (len(step.nodes) for steps in cut for step in steps):
        if size > MOST_NODES:
            raise Mistake(
                f"a step has at most {MOST_NODES:,} operations, and this {size:,}; each "
                "turn of a loop adds its own, so let one turn be one step"
            )
    return Trace(
        cut, dimensions, list(parts.fields), noted, len(parts.columns) if has_claims else -1
    )


def _trace(model: type[Model], parts: Parts, dimensions: int) -> Trace:
    helpers: set[str] = set()

    def traced(phases_of: Callable[[Model, Parts, int, Species], list[Step]]) -> Trace:
        generators: list[tuple[Any, Line | None]] = []
        token = remarks.set(noted := Remarks())
        try:
            by_species = [
                phases_of(
                    _stand_in(model, parts, dimensions, helpers, generators), parts, dimensions, s
                )
                for s in [Model.flock, *parts.species.values()]
            ]
        finally:
            remarks.reset(token)
        for made, line in generators:
            if inspect.getgeneratorstate(made) == inspect.GEN_CREATED:
                raise Mistake(
                    "this method has a yield, so nothing in it runs; "
                    "put yield from before the call",
                    line,
                )
        return _joined(by_species, dimensions, parts, noted)

    trace = traced(functools.partial(_phases_of, "step"))
    if parts.measures:
        trace.measuring = traced(_measures_of)
        trace.measuring.fields = []
    # A method that the model calls itself is a helper that happens to have this name.
    if _has_start(model) and not helpers:
        trace.starting = traced(functools.partial(_phases_of, "start"))
    return trace


def _with_notes(trace: Trace, parts: Parts, notes: int) -> Trace:
    """A model has as many in 2D as in 3D, and as it starts and is measured."""
    whole = trace.with_notes(len(parts.columns) + notes - trace.properties)
    whole.measuring = trace.measuring and trace.measuring.with_notes(notes, len(parts.measures))
    whole.starting = trace.starting and trace.starting.with_notes(notes)
    return whole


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
    notes = max(trace.properties for trace in traces.values()) - len(parts.columns)
    traces = {d: _with_notes(trace, parts, notes) for d, trace in traces.items()}
    return traces, {d: str(located(e, _line_of_step(model))) for d, e in errors.items()}, reach
