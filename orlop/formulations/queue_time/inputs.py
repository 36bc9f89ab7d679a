"""The study's tables: the stages, the cases and the settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import orlop as ol
from orlop.formulations.added import Added
from orlop.formulations.queue_time.plant import Case, Stage


def _declared() -> ol.Spec:
    spec = ol.Spec("Queue-time experiment")
    stage, case = spec.set("stage"), spec.set("case")
    spec.set("job", [1], doc="a copy has it for spec.py; the plant makes its own jobs")
    spec.param("machines", stage, lb=1)
    spec.param("processing", stage, lb=0, unit="min")
    for name in ("limit", "mtbf"):
        spec.param(name, stage, lb=0, default=math.inf, unit="min")
    spec.param("mttr", stage, lb=0, default=0, unit="min")
    spec.param("jobs_a_day", case, lb=0)
    for name in ("limit_factor", "mtbf_factor", "mttr_factor"):
        spec.param(name, case, lb=0, default=1)
    for name in ("minutes", "interval", "alpha"):
        spec.param(name, lb=0)
    spec.param("seeds", lb=1)
    for name in ("share", "kept_throughput"):
        spec.param(name, lb=0, ub=1)
    spec.param("tune_share", lb=0, ub=1, default=0)
    return spec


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
    tune_share: float
    added: Mapping[str, Any]


def read_inputs(layers: Sequence[Any], added: Added | None = None) -> Inputs:
    spec = added.declare_in(_declared()) if added else _declared()
    data = spec.compile([*(added.fallbacks() if added else ()), *layers]).data
    for name in ("stage", "case"):
        if not len(data[name]):
            raise ol.DataError(f"The study needs at least one {name}.")
    _demand(data, _FINITE, math.isfinite, "a finite number")
    _demand(data, _INTEGERS, lambda value: value == int(value), "an integer")
    _demand(data, _POSITIVE, lambda value: value > 0, "more than 0")
    cases = {case: _case_of(data, case) for case in data["case"]}
    settings = {name: data[name] for name in ("interval", "alpha", "share", "kept_throughput", "tune_share")}
    return Inputs(cases, int(data["seeds"]), **settings, added=added.of(data) if added else {})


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
