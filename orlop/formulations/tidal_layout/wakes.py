"""The wake model of Brutto et al. (2016), as the thesis gives it in (4.1) to (4.7)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def wake_yield(
    install: Floats, x: Floats, y: Floats, radius: float, thrust: float, turbulence: float, **ebb: float
) -> dict[str, Floats]:
    """For each layout, how many turbines in the undisturbed flood would give the same mean power."""
    shares = speed_shares(install, x, y, radius, thrust, turbulence, **ebb)
    return {"full_turbines": (install * shares**3).sum(axis=(-2, -1))}


def speed_shares(
    install: Floats,
    x: Floats,
    y: Floats,
    radius: float,
    thrust: float,
    turbulence: float,
    ebb_time: float = 0.0,
    ebb_speed: float = 1.0,
) -> Floats:
    """The speed in each cell over that of the undisturbed flood. The last two axes are column and row.

    With an ebb it is the steady speed that would give the same mean power.
    """
    squares = _squared_deficits(tuple(x), tuple(y), float(radius), float(thrust), float(turbulence))

    def under(wakes: Floats) -> Floats:
        shares: Floats = np.maximum(1 - np.sqrt(install.reshape(-1, len(wakes)) @ wakes), 0)
        return shares.reshape(install.shape)

    if not ebb_time:
        return under(squares)
    # On the ebb, each turbine stands in the wakes of those that it shaded on the flood.
    return np.cbrt((1 - ebb_time) * under(squares) ** 3 + ebb_time * (ebb_speed * under(squares.T)) ** 3)


def overlap(wake: Floats, radius: float, apart: Floats) -> Floats:
    """The area common to a wake's circle and a rotor's, whose centres are that far apart."""
    with np.errstate(divide="ignore", invalid="ignore"):
        theta = np.arccos(np.clip((wake**2 + apart**2 - radius**2) / (2 * apart * wake), -1, 1))
        beta = np.arccos(np.clip((radius**2 + apart**2 - wake**2) / (2 * apart * radius), -1, 1))
    lens = wake**2 * (theta - np.sin(2 * theta) / 2) + radius**2 * (beta - np.sin(2 * beta) / 2)
    area: Floats = np.where(apart <= np.abs(wake - radius), np.pi * np.minimum(wake, radius) ** 2, lens)
    return area


@lru_cache(maxsize=16)
def _squared_deficits(
    x: tuple[float, ...], y: tuple[float, ...], radius: float, thrust: float, turbulence: float
) -> Floats:
    """What a turbine in each cell adds to the sum in (4.3) of each other cell."""
    along, across = (each.ravel() for each in np.meshgrid(x, y, indexing="ij"))
    behind, aside = along - along[:, None], np.abs(across - across[:, None])
    growth = (-15.542 * turbulence**2 + 21.361 * turbulence + 0.2184) / 2.59
    wake = radius * growth * (5.58 * (1 - np.exp(-0.051 * np.abs(behind) / (2 * radius))) + 1.2)
    deficit = (1 - np.sqrt(1 - thrust)) / (wake / radius) ** 2
    return np.where(behind > 0, overlap(wake, radius, aside) / (np.pi * radius**2) * deficit**2, 0.0)
