"""Dates and durations. They are evaluated as seconds, once a check shows that none passes for a number."""

import datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from orlop.data.schema import End
from orlop.dsl import nodes
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Numbers
from orlop.dsl.nodes import Node
from orlop.errors import DataError, OrlopError
from orlop.model.arrays import Floats, Ints
from orlop.model.blocks import label_text

if TYPE_CHECKING:
    from orlop.dsl.compiler.scope import Scope

_SECOND = pd.Timedelta(seconds=1)


class _Unit(NamedTuple):
    kind: Literal["number", "date", "duration"]
    zone: Any = None


_NUMBER, _DURATION = _Unit("number"), _Unit("duration")


def as_times(members: pd.Index) -> pd.Index | None:
    """A set's labels as dates or durations, if they are."""
    if isinstance(members, pd.PeriodIndex):
        return members.to_timestamp()
    dated = len(members) and isinstance(members[0], datetime.date)
    if dated and members.dtype == object and pd.api.types.infer_dtype(members) in ("date", "datetime"):
        aware = getattr(members[0], "tzinfo", None) is not None
        return pd.to_datetime(members, utc=aware)
    return members if members.dtype.kind in "mM" else None


def seconds(times: Any) -> Any:
    """Durations in seconds, and dates in seconds since 1970."""
    if isinstance(times, datetime.timedelta | pd.TimedeltaIndex):
        return times / _SECOND
    return (times - pd.Timestamp(0, unit="s", tz=None if times.tz is None else "UTC")) / _SECOND


def date_part(scope: "Scope", node: nodes.DatePart, frame: Frame) -> Numbers:
    check_units(scope)
    moments = np.broadcast_to(scope.number(node.moment, frame), frame.size)
    dates = _dates(moments, _unit(scope, node.moment).zone)
    name = {"weekday": "day_of_week", "dayofyear": "day_of_year"}.get(node.part, node.part)
    return np.asarray(dates.isocalendar().week if name == "week" else getattr(dates, name), float)


def dated_position(scope: "Scope", node: nodes.Dated, frame: Frame) -> Ints:
    """A date before the first or after the last lies off that end, and one between members is an error."""
    if not frame.size:
        return np.empty(0, np.int64)
    check_units(scope)
    times = as_times(scope.dataset.sets[node.of.name])
    own = np.round(np.asarray(seconds(times)), 6)
    wanted = np.round(np.broadcast_to(scope.number(node.moment, frame), frame.size), 6)
    places: Ints = pd.Index(own).get_indexer(wanted).astype(np.int64)
    places[wanted < own.min()], places[wanted > own.max()] = End.BEFORE.value, End.AFTER.value
    if (places == -1).any():
        row, unit = int(np.argmax(places == -1)), _unit(scope, node.moment)
        lacking = _dates(wanted[[row]], unit.zone)[0] if unit.kind == "date" else wanted[row] * _SECOND
        message = (
            f"the set {node.of.name!r} has no member {label_text(lacking)}. Leave that row out with where=."
        )
        raise scope.error_at(frame, row, message, DataError)
    return places


def check_units(scope: "Scope") -> None:
    """Refuse a declaration in which a date or a duration stands for a number, or for the other.

    Whatever evaluates one calls this first, so a declaration with none pays nothing.
    """
    if id(scope.declaration) not in scope.checked:
        for tree in scope.declaration.parts():
            _need(scope, _unit(scope, tree), _NUMBER)
        scope.checked.add(id(scope.declaration))


def _dates(moments: Floats, zone: Any) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(np.rint(moments * 1e6).astype("datetime64[us]"))
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)


def _of_times(times: Any) -> _Unit:
    return _DURATION if isinstance(times, datetime.timedelta | pd.TimedeltaIndex) else _Unit("date", times.tz)


def _unit(scope: "Scope", node: Node) -> _Unit:
    units = [_unit(scope, child) for child in node.children()]
    match node:
        case nodes.Moment(time):
            return _of_times(time)
        case nodes.Numeral(member, "value"):
            times = as_times(scope.dataset.sets[member.set.name])
            return _NUMBER if times is None else _of_times(times)
        case nodes.DatePart() if units[0].kind != "date":
            if not all(scope.size(index) for index in node.free.values()):
                return _NUMBER
            raise scope.error(f".{node.part} needs dates, but gets a {units[0].kind}.", DataError)
        case nodes.DatePart() | nodes.Dated():
            return _NUMBER
    if all(unit is _NUMBER for unit in units):
        return _NUMBER
    if not all(scope.size(index) for index in node.free.values()):
        return _NUMBER  # an empty set has no kind of label
    if node.has_variables:
        raise _mixed(scope, next(unit for unit in units if unit is not _NUMBER), _NUMBER)
    return _combined(scope, node, units)


def _combined(scope: "Scope", node: Node, units: list[_Unit]) -> _Unit:
    timed = [unit for unit in units if unit is not _NUMBER]
    match node:
        case nodes.Add(_, signs):
            dates = [(unit, sign) for unit, sign in zip(units, signs, strict=True) if unit.kind == "date"]
            count = sum(sign for _, sign in dates)
            if len(timed) == len(units) and count in (0, 1):
                _alike(scope, [unit for unit, _ in dates] or units)
                return dates[0][0] if count else _DURATION
        case nodes.Compare() | nodes.Between():
            _alike(scope, units)
            return _NUMBER
        case nodes.Where():
            return _alike(scope, units[1:])
        case nodes.Extremum(_, options):
            return _alike(scope, units[: len(options)])
        case nodes.Call("divide" | "floor_divide" | "remainder" as function) if units == [_DURATION] * 2:
            return _DURATION if function == "remainder" else _NUMBER
        case nodes.Product() | nodes.Abs() | nodes.Sum() if timed == [_DURATION]:
            return _DURATION
        case nodes.Call("divide") if units == [_DURATION, _NUMBER]:
            return _DURATION
    raise _mixed(scope, timed[0], _NUMBER)


def _alike(scope: "Scope", units: list[_Unit]) -> _Unit:
    for unit in units[1:]:
        _need(scope, unit, units[0])
    return units[0]


def _need(scope: "Scope", unit: _Unit, wanted: _Unit) -> None:
    if unit.kind != wanted.kind:
        raise _mixed(scope, unit, wanted)
    if (unit.zone is None) != (wanted.zone is None):
        zone = unit.zone or wanted.zone
        raise scope.error(
            f"a date in {zone} meets one with no time zone. Write pd.Timestamp(..., tz='{zone}')."
        )


def _mixed(scope: "Scope", unit: _Unit, wanted: _Unit) -> OrlopError:
    first, second = sorted((unit.kind, wanted.kind))
    return scope.error(
        f"a {first} is used as a {second}. Compare dates with pd.Timestamp and move them by pd.Timedelta. "
        "For a number write (u.value - t.value) / pd.Timedelta(hours=1), t.hour or t.position."
    )
