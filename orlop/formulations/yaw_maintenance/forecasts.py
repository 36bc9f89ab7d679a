"""Scenarios as a forecast plus a Gaussian process fitted to its past errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import lfilter

HISTORY_DAYS = 14
HORIZON_DAYS = 10


@dataclass(frozen=True)
class ErrorProcess:
    """A process with the kernel spread² · persistence^|hours apart|.

    That kernel is Markov: given the past, the future depends only on the `latest` error.
    """

    bias: float
    spread: float
    persistence: float
    latest: float

    @classmethod
    def fitted(cls, errors: Any) -> "ErrorProcess":
        centred = errors - errors.mean()
        persistence = centred[1:] @ centred[:-1] / (centred @ centred) if centred.any() else 0.0
        return cls(float(errors.mean()), float(errors.std()), float(persistence), float(errors[-1]))

    def mean(self, hours: int) -> Any:
        return self.bias + (self.latest - self.bias) * self.persistence ** np.arange(1, hours + 1)

    def sample(self, hours: int, count: int, rng: np.random.Generator) -> Any:
        """Paths of the coming errors (hours × count)."""
        shocks = rng.normal(0.0, self.spread * np.sqrt(1 - self.persistence**2), (count, hours))
        return (self.mean(hours) + lfilter([1.0], [1.0, -self.persistence], shocks)).T


def scenarios(past: Any, forecast: Any, hours: int, count: int, rng: np.random.Generator) -> Any:
    """Paths for the coming hours (hours × count). A single one is the mean path.

    `past` holds full days of observations up to now, and `forecast` the same hours and then the coming
    ones. With no forecast, the past's mean for each hour of the day stands in.
    """
    if forecast is None:
        forecast = np.resize(past.reshape(-1, 24).mean(axis=0), len(past) + hours)
    errors = ErrorProcess.fitted(past - forecast[: len(past)])
    paths = errors.mean(hours)[:, None] if count == 1 else errors.sample(hours, count, rng)
    return forecast[len(past) :, None] + paths
