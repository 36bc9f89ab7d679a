"""The default simulator: quasi-static lines on a platform that drifts to rest and surges with the waves.

Tension at any point of a line rises with the line's span, and the span is linear in the surge. Rainflow
cycles are unchanged by such a map, so the surge is counted once, and each design maps its cycles' ends.
"""

from typing import Any

import numpy as np

from orlop.formulations.mooring.catenary import Floats, Lines
from orlop.formulations.mooring.sea import SECONDS, surge_cycles

YEAR = 365.25 * 24 * 3600
_STATIONS = np.array([0.0, 0.5, 1.0])  # where each section is checked, from its upper end
ABSENT = 1e-3  # m: a shorter section is not there
_LEAST_DAMAGE = 1e-30
_BALANCED = 10.0  # N
_FIRST_STRIDE, _ITERATIONS = 80.0, 200


def simulate(
    *,
    distance: Floats,
    bearing: Floats,
    length: Floats,
    weight: Floats,
    stiffness: Floats,
    strength: Floats,
    chain: Floats,
    tn_constant: Floats,
    tn_exponent: Floats,
    heading: Floats,
    depth: float,
    fairlead_radius: float,
    fairlead_depth: float,
    draft: float,
    drift: float,
    life: float,
    wave_height: Floats,
    wave_period: Floats,
    direction: Floats,
    thrust: Floats,
    probability: Floats,
    **_: Any,
) -> dict[str, Floats]:
    """For each line: log10 of its worst point's lifetime damage, log10 of its largest tension over the
    breaking load, and the metres by which the grounded part passes the first rope (negative if clear)."""
    lines = Lines(length, weight, stiffness, depth - fairlead_depth)
    anchors = distance * unit(bearing) - fairlead_radius * unit(heading)
    to_anchor = anchors[:, None] - equilibrium(
        lines, anchors, (thrust + drift * wave_height**2) * unit(direction)
    )
    spans = np.abs(to_anchor)
    closing = (to_anchor / spans * unit(-direction)).real

    state, ends, count = surge_cycles(tuple(wave_height), tuple(wave_period), float(draft))
    pull, lift, _slope = lines.forces(spans[:, None, state] - closing[:, None, state] * ends)
    carried = lines.above[..., None] + (length * weight)[..., None] * _STATIONS
    # Lines × sections × stations × the two ends × cycles.
    upward = np.maximum(lift[:, None, None] - carried[..., None, None], 0.0)
    tension = np.sqrt(upward * upward + (pull * pull)[:, None, None])
    ranges = np.abs(tension[..., 1, :] - tension[..., 0, :]) / strength[..., None, None]
    lifetime_cycles = count * probability[state] * life * YEAR / SECONDS
    damage = (ranges ** tn_exponent[..., None, None] @ lifetime_cycles).max(axis=2) / tn_constant
    load = tension[:, :, 0].max(axis=(2, 3)) / strength

    present = length >= ABSENT
    slackest = lift.reshape(len(lift), -1).argmin(axis=1)
    least_pull, least_lift = (
        each.reshape(len(each), -1)[np.arange(len(each)), slackest] for each in (pull, lift)
    )
    below_rope = (length * np.cumprod(~present | (chain > 0.5), axis=1)).sum(axis=1)
    return {
        "line_log_damage": np.log10(np.maximum((damage * present).max(axis=1), _LEAST_DAMAGE)),
        "line_log_load": np.log10((load * present).max(axis=1)),
        "rope_aground": _grounded(lines, least_pull, least_lift, depth) - below_rope,
    }


def excursion(
    *,
    distance: Floats,
    bearing: Floats,
    length: Floats,
    weight: Floats,
    stiffness: Floats,
    heading: Floats,
    depth: float,
    fairlead_radius: float,
    fairlead_depth: float,
    draft: float,
    drift: float,
    wave_height: Floats,
    wave_period: Floats,
    direction: Floats,
    thrust: Floats,
    **_: Any,
) -> dict[str, float]:
    """The furthest that the platform gets from the centre in any sea state, its surge included."""
    lines = Lines(length, weight, stiffness, depth - fairlead_depth)
    anchors = distance * unit(bearing) - fairlead_radius * unit(heading)
    means = equilibrium(lines, anchors, (thrust + drift * wave_height**2) * unit(direction))
    state, ends, _count = surge_cycles(tuple(wave_height), tuple(wave_period), float(draft))
    return {"offset": float(np.abs(means[state] + ends * unit(direction)[state]).max())}


def equilibrium(lines: Lines, anchors: Any, forces: Any) -> Any:
    """The offset at which the lines balance each force. Horizontal vectors are complex numbers."""
    offsets = np.zeros(len(forces), complex)
    stride, last = np.full(len(forces), _FIRST_STRIDE), offsets
    for _ in range(_ITERATIONS):
        to_anchor = anchors[:, None] - offsets
        spans = np.abs(to_anchor)
        along = to_anchor / spans
        pull, _lift, slope = lines.forces(spans)
        left = forces + (pull * along).sum(axis=0)
        if np.abs(left).max() < _BALANCED:
            return offsets
        # A line is stiff by `slope` along itself and by pull / span across: K z = even z + odd conj(z).
        even, odd = (
            (slope + pull / spans).sum(axis=0) / 2,
            ((slope - pull / spans) * along**2).sum(axis=0) / 2,
        )
        step = (even * left - odd * left.conj()) / (even**2 - np.abs(odd) ** 2)
        # Slack lines say little about how far to go, so strides are capped, and shortened at each turn back.
        stride = np.where((step * last.conj()).real < 0, 0.7 * stride, stride)
        last = step * np.minimum(1.0, stride / np.maximum(np.abs(step), 1e-12))
        offsets = offsets + last
    raise ValueError("The platform found no equilibrium.")


def unit(degrees: Floats) -> Any:
    return np.exp(1j * np.radians(degrees))


def _grounded(lines: Lines, pull: Floats, lift: Floats, depth: float) -> Floats:
    """The length on the seabed. For a line that lifts its anchor it runs on below 0, by the angle there."""
    lifted = np.clip((lift[:, None] - lines.above) / lines.weight, 0.0, lines.length)
    uplift = np.maximum(lift - (lines.length * lines.weight).sum(axis=1), 0.0)
    grounded: Floats = (lines.length - lifted).sum(axis=1) - depth * uplift / np.hypot(pull, uplift)
    return grounded
