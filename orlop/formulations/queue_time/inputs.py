"""The study's tables: the stages, the cases and the settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orlop as ol
from orlop.formulations.queue_time.plant import Case, Stage

_inputs = ol.Spec("Queue-time experiment")
_stage, _case = _inputs.set("stage"), _inputs.set("case")
_inputs.set("job", [1], doc="a copy has it for spec.py; the plant makes its own jobs")
_inputs.param("machines", _stage, lb=1)
_inputs.param("processing", _stage, lb=0, unit="min")
for _name in ("limit", "mtbf"):
    _inputs.param(_name, _stage, lb=0, default=math.inf, unit="min")
_inputs.param("mttr", _stage, lb=0, default=0, unit="min")
_inputs.param("jobs_a_day", _case, lb=0)
for _name in ("limit_factor", "mtbf_factor", "mttr_factor"):
    _inputs.param(_name, _case, lb=0, default=1)
for _name in ("minutes", "interval", "alpha"):
    _inputs.param(_name, lb=0)
_inputs.param("seeds", lb=1)
_inputs.param("share", lb=0, ub=1)
_inputs.param("kept_throughput", lb=0, ub=1)

_INTEGERS = ("machines", "seeds")
_POSITIVE = ("processing", "mtbf", "limit_factor", "mtbf_factor", "minutes", "interval", "share")
_FINITE = (*_INTEGERS, "processing", "mttr", "jobs_a_day", "mttr_factor", "minutes", "interval", "alpha")


@dataclass(frozen=True)
class Inputs:
    cases: dict[Any, Case]
    seeds: int
    interval: float
    alpha: float
    share: float
    kept_throughput: float


def read_inputs(layers: Sequence[Any]) -> Inputs:
    data = _inputs.compile(list(layers)).data
    for name in ("stage", "case"):
        if not len(data[name]):
            raise ol.DataError(f"The study needs at least one {name}.")
    _demand(data, _FINITE, math.isfinite, "a finite number")
    _demand(data, _INTEGERS, lambda value: value == int(value), "an integer")
    _demand(data, _POSITIVE, lambda value: value > 0, "more than 0")
    cases = {case: _case_of(data, case) for case in data["case"]}
    return Inputs(
        cases, int(data["seeds"]), *(data[name] for name in ("interval", "alpha", "share", "kept_throughput"))
    )


def _case_of(data: Any, case: Any) -> Case:
    stages = tuple(
        Stage(
            int(data["machines"][stage]),
            float(data["processing"][stage]),
            *(float(data[name][stage] * data[f"{name}_factor"][case]) for name in ("limit", "mtbf", "mttr")),
        )
        for stage in data["stage"]
    )
    return Case(stages, float(data["jobs_a_day"][case]), data["minutes"])


def _demand(data: Any, names: Sequence[str], holds: Any, what: str) -> None:
    for name in names:
        given = data[name]
        if isinstance(given, float):
            values = {name: given}
        else:
            members = data[given.index.name]
            values = {f"{name}[{member}]": given.get(member, math.nan) for member in members}
        for place, value in values.items():
            if not holds(value):
                raise ol.DataError(
                    f"{place} must be {what}, but is {'missing' if math.isnan(value) else f'{value:g}'}."
                )
