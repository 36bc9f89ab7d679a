"""Sea states from hourly weather, and the motion that the platform is taken to make in each."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orlop.errors import require

Floats = NDArray[np.float64]

SECONDS = 600.0
STEP = 0.25
_GRAVITY = 9.81
_BIN_EDGES = (0.0, 1.0, 2.0, 3.0, np.inf)  # significant wave height, m
_DIRECTIONS = (0, 120, 240)
_PERIOD_PER_ROOT_METRE = 5.0  # the peak period of a fully developed sea
_PEAK_THRUST, _RATED_WIND, _CUT_OUT = 8.0e5, 11.4, 25.0  # N, m/s, m/s: assumed for a 5 MW rotor


def sea_states(weather: pd.DataFrame) -> pd.DataFrame:
    """Hours (`waveheight`, `windspeed`) binned by wave height, and the worst hour at peak thrust.

    The record has no directions, so each state comes equally often from each of three.
    """
    ratio = weather["windspeed"] / _RATED_WIND
    thrust = _PEAK_THRUST * np.minimum(ratio**2, 1 / ratio.clip(lower=1)) * (weather["windspeed"] < _CUT_OUT)
    hours = pd.DataFrame({"cubed": weather["waveheight"] ** 3, "thrust": thrust})
    worst = hours["cubed"].idxmax()
    hours.loc[worst, "thrust"] = _PEAK_THRUST
    bins = np.where(hours.index == worst, len(_BIN_EDGES), np.digitize(weather["waveheight"], _BIN_EDGES))
    # Chain damage goes with the cube of the range, so a bin stands at the cubic mean of its heights.
    binned = hours.groupby(bins).agg(
        cubed=("cubed", "mean"), thrust=("thrust", "mean"), hours=("cubed", "size")
    )
    states = pd.DataFrame(
        {"wave_height": np.cbrt(binned["cubed"]).round(3), "thrust": binned["thrust"].round()}
    )
    states["wave_period"] = (_PERIOD_PER_ROOT_METRE * np.sqrt(states["wave_height"])).clip(lower=1).round(2)
    states["probability"] = binned["hours"] / len(hours) / len(_DIRECTIONS)
    states = states.merge(pd.DataFrame({"direction": _DIRECTIONS}), how="cross")
    return states.set_axis(pd.RangeIndex(1, len(states) + 1, name="sea_state")).reset_index()


def surge(wave_height: float, wave_period: float, draft: float) -> Floats:
    """The platform's travel along the waves: that of the water at half its draft, in a Bretschneider sea."""
    samples = int(SECONDS / STEP)
    frequency = np.fft.rfftfreq(samples, STEP)[1:]
    relative = frequency * wave_period
    spectrum = 5 / 16 * wave_height**2 * wave_period * relative**-5 * np.exp(-1.25 * relative**-4)
    response = np.exp(-((2 * np.pi * frequency) ** 2) / _GRAVITY * draft / 2)
    # One fixed set of phases, so that designs are compared in the very same waves.
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(frequency)))
    amplitudes = np.sqrt(2 * spectrum / SECONDS) * response * phases
    return np.fft.irfft(np.append(0, amplitudes), samples) * samples / 2


def cycles(series: Floats) -> tuple[Floats, Floats, Floats]:
    """The trough, the crest and the count (1 or a half) of each cycle, by ASTM E1049 rainflow counting."""
    found = require("rainflow", "mooring").extract_cycles(series)
    size, mean, count = np.reshape([cycle[:3] for cycle in found] or [0.0, 0.0, 0.0], (-1, 3)).T
    return mean - size / 2, mean + size / 2, count


@lru_cache(maxsize=8)
def surge_cycles(
    heights: tuple[float, ...], periods: tuple[float, ...], draft: float
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """For the cycles of all sea states: each one's state, its two ends (2 × cycles) and its count."""
    counted = [cycles(surge(*state, draft)) for state in zip(heights, periods, strict=True)]
    state = np.repeat(np.arange(len(counted)), [len(each[0]) for each in counted])
    trough, crest, count = (np.concatenate(parts) for parts in zip(*counted, strict=True))
    return state, np.stack([trough, crest]), count
