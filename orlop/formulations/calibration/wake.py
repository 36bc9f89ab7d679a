"""A stand-in for OpenFOAM: the axisymmetric wake of an actuator disc, marched downstream with k-ε.

Lengths are in diameters and speeds in units of the free stream. The thin-shear-layer equations are written
on stream tubes (dψ = U r dr), which removes the radial velocity and conserves momentum exactly:

    ∂φ/∂x = ∂/∂ψ (r² U ν/σ ∂φ/∂ψ) + source / U      for φ = U, k and ε, with ν = Cμ k² / ε.

The canopy sources scale ε by the ratio ε / k that enters the disc. In calm water that alone would make the
disc's eddies the largest, and its wake the quickest to mix. So the blades first shed small eddies.
"""

import inspect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

Floats = NDArray[np.float64]

_C_MU, _C_1, _C_2, _SIGMA_K, _SIGMA_EPSILON = 0.09, 1.44, 1.92, 1.0, 1.3
_RADIUS, _EDGE = 0.5, 0.08
_UPSTREAM_RADII = 4.0 * np.sinh(np.linspace(0, 2.5, 49)) / np.sinh(2.5)
TUBES = np.diff(_UPSTREAM_RADII**2) / 2
_STEPS = 80
_LEAST_AMBIENT = 1e-3
EDDY_SIZE, BLADE_TURBULENCE = 0.5, 0.1
_BLADE_EDDY_SIZE = 0.01


def simulate(
    *,
    beta_p: float,
    beta_d: float,
    c_e4: float,
    c_e5: float,
    ambient_ti_pct: Floats,
    x_over_D: Floats,
    thrust_coefficient: float,
    eddy_size: float,
    blade_turbulence: float = 0.0,
) -> dict[str, Floats]:
    """On the axis at each point: the velocity, and the turbulence intensity in per cent of that velocity."""
    levels, level = np.unique(ambient_ti_pct, return_inverse=True)
    stations = max(x_over_D.max(), 1.0) * np.linspace(0, 1, _STEPS + 1) ** 2
    coefficients = (beta_p, beta_d, c_e4, c_e5)
    profiles = march(stations, levels / 100, coefficients, thrust_coefficient, eddy_size, blade_turbulence)
    on_axis = np.array([(speed[:, 0], energy[:, 0]) for speed, energy in profiles])
    velocity, energy = (
        np.array(
            [np.interp(x, stations, on_axis[:, quantity, k]) for x, k in zip(x_over_D, level, strict=True)]
        )
        for quantity in range(2)
    )
    return {"velocity": velocity, "turbulence": 100 * np.sqrt(2 / 3 * energy) / velocity}


def takes_blades(simulator: object) -> bool:
    """Whether it is a command, or a function that takes the keyword `blade_turbulence`."""
    taken = inspect.signature(simulator).parameters.values() if callable(simulator) else None
    return taken is None or any(
        each.name == "blade_turbulence" or each.kind is each.VAR_KEYWORD for each in taken
    )


def through_disc(
    energy: Floats, dissipation: Floats, covered: Floats, coefficients: tuple[float, ...], thrust: float
) -> tuple[Floats, Floats]:
    """k and ε behind the disc: the canopy sources (3.1) and (3.2), integrated exactly across it."""
    beta_p, beta_d, c_e4, c_e5 = coefficients
    root = np.sqrt(1 - thrust)
    speed, half_drag = (1 + root) / 2, covered * (1 - root) / (1 + root)
    damping = half_drag * beta_d
    made = (
        half_drag
        * beta_p
        * speed**2
        * np.where(damping > 1e-9, -np.expm1(-damping) / np.maximum(damping, 1e-9), 1.0)
    )
    after = energy * np.exp(-damping) + made
    return after, dissipation * (after / energy) ** c_e4 * np.exp(damping * (c_e4 - c_e5))


def march(
    stations: Floats,
    ambient: Floats,
    coefficients: tuple[float, ...],
    thrust: float,
    eddy_size: float,
    blade_turbulence: float = 0.0,
) -> Iterator[tuple[Floats, Floats]]:
    """U and k at each station, with a row for each ambient intensity and a column for each stream tube."""
    free_energy = 1.5 * np.maximum(ambient, _LEAST_AMBIENT)[:, None] ** 2
    free_dissipation = _C_MU**0.75 * free_energy**1.5 / eddy_size
    root = np.sqrt(1 - thrust)
    caught = _RADIUS * np.sqrt((1 + root) / 2)  # upstream, the radius of the flow that meets the disc
    covered = (1 - np.tanh(((_UPSTREAM_RADII[1:] + _UPSTREAM_RADII[:-1]) / 2 - caught) / _EDGE)) / 2
    covered *= caught**2 / 2 / (covered @ TUBES)
    speed = np.tile(1 - (1 - root) * covered, (len(ambient), 1))
    shed = 1.5 * blade_turbulence**2 * (thrust > 0)
    entering = (
        free_energy + covered * shed,
        free_dissipation + covered * _C_MU**0.75 * shed**1.5 / _BLADE_EDDY_SIZE,
    )
    energy, dissipation = through_disc(*entering, covered, coefficients, thrust)
    between = (TUBES[1:] + TUBES[:-1]) / 2
    yield speed, energy
    for step in np.diff(stations):
        viscosity = _C_MU * energy**2 / dissipation
        squared_radius = 2 * np.cumsum(TUBES / speed, axis=1)[:, :-1]
        face_speed = (speed[:, 1:] + speed[:, :-1]) / 2
        conductance = (
            step * squared_radius * face_speed * (viscosity[:, 1:] + viscosity[:, :-1]) / 2 / between
        )
        speed = _diffused(speed, conductance, 0.0)
        # What the mean flow loses at a face becomes turbulence in the tubes on either side.
        lost = np.pad(conductance * np.diff(speed, axis=1) ** 2, ((0, 0), (1, 1)))
        produced = (lost[:, 1:] + lost[:, :-1]) / 2 / TUBES
        time, decay = step / speed, dissipation / energy
        # The free stream is held at its ambient level, as the flume's measurements take it to be.
        held = time * free_dissipation
        gained = _C_1 * decay * produced + _C_2 * held * free_dissipation / free_energy
        energy = _diffused(energy + produced + held, conductance / _SIGMA_K, time * decay)
        dissipation = _diffused(dissipation + gained, conductance / _SIGMA_EPSILON, _C_2 * time * decay)
        yield speed, energy


def _diffused(values: Floats, conductance: Floats, loss: Floats | float) -> Floats:
    """One implicit step. The rows are solved as one banded system, with nothing passing between them."""
    bands = np.zeros((2, *values.shape))
    bands[0, :, 1:] = -conductance
    bands[1] = TUBES * (1 + loss)
    bands[1, :, 1:] += conductance
    bands[1, :, :-1] += conductance
    solved: Floats = solveh_banded(bands.reshape(2, -1), (TUBES * values).ravel(), check_finite=False)
    return solved.reshape(values.shape)
