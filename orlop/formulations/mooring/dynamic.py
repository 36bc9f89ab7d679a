"""A simulator with inertia and drag: MoorDyn's lumped-mass lines, under the default simulator's motion."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import orlop as ol
from orlop.errors import require
from orlop.formulations.mooring import sea, simulator
from orlop.formulations.mooring.catenary import Floats, Lines

_WATER, _STEEL, _POLYESTER, _GRAVITY = 1025.0, 7850.0, 1380.0, 9.81  # kg/m³, m/s²
_SEGMENT, _SHORTEST = 40.0, 10.0  # m: a shorter section would shrink the time step
_RAMP = 20.0  # s, not counted
_STEP = sea.STEP  # s: between samples
_SEABED_DAMPING, _CLEAR = 3e5, 10.0  # Pa s/m, MoorDyn's own; m above the seabed, from where it is not touched


def simulate(*, seconds: float = sea.SECONDS, **design: Any) -> dict[str, Floats]:
    """As `simulator.simulate`, from `seconds` of each sea state. `rope_aground` stays quasi-static."""
    length, unit = design["length"], simulator.unit
    lines = Lines(length, design["weight"], design["stiffness"], design["depth"] - design["fairlead_depth"])
    anchors = design["distance"] * unit(design["bearing"]) - design["fairlead_radius"] * unit(
        design["heading"]
    )
    forces = (design["thrust"] + design["drift"] * design["wave_height"] ** 2) * unit(design["direction"])
    to_anchor = anchors[:, None] - simulator.equilibrium(lines, anchors, forces)
    spans = np.abs(to_anchor)
    closing = (to_anchor / spans * unit(-design["direction"])).real
    pulls, lifts, _ = lines.forces(spans)
    ramp = int(_RAMP / _STEP)
    times = np.arange(ramp + int(seconds / _STEP))

    damage, load = np.zeros((*length.shape, 3)), np.zeros(len(length))
    for state, (height, period) in enumerate(zip(design["wave_height"], design["wave_period"], strict=True)):
        surge = sea.surge(height, period, design["draft"]).take(times - ramp, mode="wrap")
        surge *= np.sin(np.minimum(times / ramp, 1) * np.pi / 2) ** 2
        repeats = design["probability"][state] * design["life"] * simulator.YEAR / seconds
        for line in range(len(length)):
            own = {name: design[name][line] for name in ("length", "weight", "stiffness", "chain")}
            rest = spans[line, state], pulls[line, state], lifts[line, state]
            text, kept = _input_file(own, *rest, design["depth"], design["fairlead_depth"])
            path = spans[line, state] - closing[line, state] * surge
            tensions = _tensions(text, path, -design["fairlead_depth"])[ramp:]
            for place, section in enumerate(kept):
                shares = tensions[:, place] / design["strength"][line, section]
                load[line] = max(load[line], shares.max())
                for station, series in enumerate(shares.T):
                    trough, crest, count = sea.cycles(series)
                    miner = (crest - trough) ** design["tn_exponent"][line, section] @ count
                    damage[line, section, station] += repeats * miner / design["tn_constant"][line, section]
    return simulator.simulate(**design) | {
        "line_log_damage": np.log10(np.maximum(damage.max(axis=(1, 2)), 1e-30)),
        "line_log_load": np.log10(load),
    }


def _input_file(
    line: dict[str, Floats], span: float, pull: float, lift: float, depth: float, fairlead_depth: float
) -> tuple[str, list[int]]:
    """One line along x from its anchor, and the sections kept. The longest takes in the very short."""
    length = np.where(line["length"] < _SHORTEST, 0.0, line["length"])
    length[line["length"].argmax()] += line["length"].sum() - length.sum()
    kept = np.flatnonzero(length).tolist()
    joints = [(span, -fairlead_depth)]
    for section in kept[::-1]:
        piece, weight = length[section] / 200, line["weight"][section]
        upward = np.maximum(lift - weight * piece * (np.arange(200) + 0.5), 0)
        step = piece * (1 / np.hypot(pull, upward) + 1 / line["stiffness"][section])
        joints.insert(0, (joints[0][0] - pull * step.sum(), max(joints[0][1] - upward @ step, -depth)))
        lift -= weight * length[section]
    joints[0] = (0.0, -depth)
    types, sections, steps = [], [], []
    for number, section in enumerate(kept, 1):
        density = _STEEL if line["chain"][section] > 0.5 else _POLYESTER
        area = line["weight"][section] / _GRAVITY / (density - _WATER)
        segments = 2 * max(round(length[section] / _SEGMENT / 2), 1)
        steps.append(0.2 * length[section] / segments * np.sqrt(density * area / line["stiffness"][section]))
        diameter = np.sqrt(4 * area / np.pi)
        if joints[number - 1][1] < _CLEAR - depth:
            steps.append(density * area / (_SEABED_DAMPING * diameter))
        properties = f"{diameter} {density * area} {line['stiffness'][section]}"
        # Drag and added mass are across and along the line, on the diameter of the same volume.
        fluid = "1.33 1.0 0.64 0.5" if density == _STEEL else "1.2 1.0 0.0 0.0"
        types.append(f"type{number} {properties} -0.8 0 {fluid}")
        sections.append(f"{number} type{number} {number} {number + 1} {length[section]} {segments} -")
    attachments = ["Fixed", *["Free"] * (len(kept) - 1), "Coupled"]
    points = [
        f"{n} {kind} {x} 0 {z} 0 0 0 0"
        for n, (kind, (x, z)) in enumerate(zip(attachments, joints, strict=True), 1)
    ]
    options = [
        f"{depth} WtrDpth",
        f"{_WATER} rho",
        f"{_GRAVITY} g",
        f"{min(steps)} dtM",
        "0 TmaxIC",
        "1 disableOutput",
        "1 disableOutTime",
    ]
    rows = [
        "--- MoorDyn input file ---",
        *("--- LINE TYPES ---", "TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx", "(units)", *types),
        *("--- POINTS ---", "ID Attachment X Y Z Mass Volume CdA Ca", "(units)", *points),
        *("--- LINES ---", "ID LineType AttachA AttachB UnstrLen NumSegs Outputs", "(units)", *sections),
        *("--- OPTIONS ---", *options, "--- END ---"),
    ]
    return "\n".join(rows) + "\n", kept


def _tensions(text: str, path: Floats, height: float) -> Floats:
    """Times × sections × (lower end, middle, upper end), as the fairlead follows the path along x."""
    moordyn = require("moordyn", "moordyn", ol.SolverError)
    with tempfile.TemporaryDirectory() as folder, _silenced():
        file = Path(folder, "line.txt")
        file.write_text(text, encoding="ascii")
        system = moordyn.Create(str(file))
        try:
            moordyn.SetVerbosity(system, moordyn.LEVEL_NONE)
            moordyn.Init(system, [path[0], 0.0, height], [0.0] * 3)
            lines = [moordyn.GetLine(system, n + 1) for n in range(moordyn.GetNumberLines(system))]
            nodes = [(each, moordyn.GetLineN(each) * half // 2) for each in lines for half in range(3)]
            forces = []
            # MoorDyn moves the fairlead on from the given place, at the given speed.
            for step, (place, speed) in enumerate(zip(path, np.diff(path) / _STEP, strict=False)):
                moordyn.Step(system, [place, 0.0, height], [speed, 0.0, 0.0], step * _STEP, _STEP)
                forces.append([moordyn.GetLineNodeTen(*node) for node in nodes])
        finally:
            moordyn.Close(system)
    tensions: Floats = np.linalg.norm(forces, axis=2).reshape(len(forces), -1, 3)
    return tensions


@contextmanager
def _silenced() -> Iterator[None]:
    """MoorDyn prints twenty lines for each file that it reads, before its verbosity can be set."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
