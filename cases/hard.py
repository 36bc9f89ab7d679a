"""Families of models that HiGHS does not prove at once, each written the plain way.

`FAMILIES` gives one instance of each: its builder, and the best value published, if there is one.
Those in `PUBLIC` read ../shared/data.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import orlop as ol
from cases import hard_generated as generated
from cases import hard_public as public
from cases.public_models import job_shop
from orlop.formulations.lifecycle import inputs
from orlop.formulations.lifecycle.cases import CASES
from orlop.formulations.lifecycle.preparation import Prepared

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def lifecycle(turbines: int = 20, days: int = 728) -> ol.Model:
    """The lifecycle study's three phases, with its own vessels and a schedule for each turbine."""
    assets = {"asset": [f"T{n + 1}" for n in range(turbines)], "life_days": np.full(turbines, 240)}
    case = replace(CASES["three-phase"], assets=assets, days=days)
    spec = case.model(ol.Spec("Wind farm lifecycle"))
    return spec.compile(Prepared.of(spec, inputs.read(case.layers([]))).spec_data())


def bin_packing(instance: str) -> ol.Model:
    return public.bin_packing(DATA / "cutting" / f"{instance}.txt")


def assignment(instance: str) -> ol.Model:
    return public.assignment(DATA / "assignment" / f"{instance}.txt")


def lot_sizing(instance: str) -> ol.Model:
    return public.lot_sizing(DATA / "lot_sizing" / f"{instance}.txt")


def unit_commitment(instance: str) -> ol.Model:
    return public.unit_commitment(DATA / "unit_commitment" / f"{instance}.json")


Family = tuple[Callable[[], ol.Model], float | None]

PUBLIC: dict[str, Family] = {
    "bin_packing": (partial(bin_packing, "u250_00"), 99),
    "assignment": (partial(assignment, "d20200"), 12241),
    "lot_sizing": (partial(lot_sizing, "X11429A"), None),
    "unit_commitment": (partial(unit_commitment, "rts_gmlc_2020-01-27"), 1230475.37),
    "job_shop": (partial(job_shop, DATA / "jobshop" / "la03.txt"), 597),
}
FAMILIES: dict[str, Family] = PUBLIC | {
    "lifecycle": (lifecycle, None),
    "parallel_lines": (partial(generated.parallel_lines, 30, 4, 24), None),
    "facility_location": (partial(generated.facility_location, 60, 200), None),
    "network_design": (partial(generated.network_design, 30), None),
    "machine_scheduling": (partial(generated.machine_scheduling, 18), None),
    "capacity_expansion": (partial(generated.capacity_expansion, 8), None),
}
# The other cases of unit commitment that have a reference value.
COMMITMENT: dict[str, Family] = {
    name: (partial(unit_commitment, name), best)
    for name, best in [
        ("rts_gmlc_2020-01-27", 1230475.37),
        ("rts_gmlc_2020-07-06", 3729194.92),
        ("ca_2014-09-01_reserves_3", 48407.91),
    ]
}
