"""What a design looks like, and how far it lets the platform go."""

from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.mooring.catenary import Lines
from orlop.formulations.mooring.simulator import ABSENT, equilibrium, excursion, unit

_PROPERTIES = ("weight", "stiffness", "strength", "chain", "tn_constant", "tn_exponent")
_SCALARS = ("depth", "fairlead_radius", "fairlead_depth", "draft", "drift", "life")
_ARRAYS = ("heading", "wave_height", "wave_period", "direction", "thrust", "probability")
_PIECES = 40


def keywords_of(design: ol.Solution) -> dict[str, Any]:
    """What a simulator is called with."""
    data = design.model.data
    shape = len(data["line"]), len(data["section"])
    return {
        **{name: data[name] for name in _SCALARS},
        **{name: data[name].to_numpy() for name in _ARRAYS},
        **{name: design[name].to_numpy() for name in ("distance", "bearing")},
        **{name: design[name].to_numpy().reshape(shape) for name in ("length", *_PROPERTIES)},
    }


def offset_of(design: ol.Solution) -> float:
    return excursion(**keywords_of(design))["offset"]


def shapes(design: ol.Solution) -> pd.DataFrame:
    """Points down each section with no wind or waves: `x`, `y` and `z`, and `along` from the fairlead."""
    given, kinds = keywords_of(design), design["kind"].loc[lambda chosen: chosen > 0.5].index
    lines = Lines(
        given["length"], given["weight"], given["stiffness"], given["depth"] - given["fairlead_depth"]
    )
    fairleads, anchors = (
        given["fairlead_radius"] * unit(given["heading"]),
        given["distance"] * unit(given["bearing"]),
    )
    fairleads = fairleads + equilibrium(lines, anchors - fairleads, np.zeros(1, complex))
    spans = np.abs(anchors - fairleads)
    pulls, lifts, _ = lines.forces(spans[:, None])
    parts = []
    for line, (pull, lift) in enumerate(zip(pulls[:, 0], lifts[:, 0], strict=True)):
        along, z = np.zeros(1), np.full(1, -given["fairlead_depth"])
        for section in np.flatnonzero(given["length"][line] >= ABSENT)[::-1]:
            piece, weight = given["length"][line, section] / _PIECES, given["weight"][line, section]
            upward = np.maximum(
                lift - lines.above[line, section] - weight * piece * (np.arange(_PIECES) + 0.5), 0
            )
            step = piece * (1 / np.hypot(pull, upward) + 1 / given["stiffness"][line, section])
            along, z = np.cumsum([along[-1], *(pull * step)]), np.cumsum([z[-1], *(-upward * step)])
            plan = fairleads[line] + along * (anchors - fairleads)[line] / spans[line]
            names = dict(zip(kinds.names, kinds[line * lines.length.shape[1] + section], strict=True))
            parts.append(pd.DataFrame({**names, "x": plan.real, "y": plan.imag, "z": z, "along": along}))
    return pd.concat(parts)
