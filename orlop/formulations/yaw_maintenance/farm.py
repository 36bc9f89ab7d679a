"""The true farm: wear, weather and prices as they turn out, and what a day's orders do to them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orlop.formulations.yaw_maintenance.degradation import Belief, Degradation
from orlop.formulations.yaw_maintenance.inputs import Condition, Inputs
from orlop.formulations.yaw_maintenance.missions import workable

_STEP = 0.02  # nominal days between the points of a true signal
STOPPED = -1
CAUSES = ("yaw_loss", "stop_loss", "downtime_loss")


@dataclass(frozen=True)
class Orders:
    """The yaw level's number (or STOPPED) by hour and turbine, and the hour at which each repair starts."""

    levels: Any
    starts: dict[int, int]


class Blade:
    """One life of a blade: its true signal against nominal days worked, drawn in advance up to its failure.

    The draw depends only on the seed, so strategies that wear a blade differently still share its fate.
    """

    def __init__(
        self, model: Degradation, belief: Belief, start: tuple[float, float] | None, seed: list[int]
    ) -> None:
        rng = np.random.default_rng(seed)
        level, rate = rng.multivariate_normal(
            belief.mean, belief.covariance, method="eigh", check_valid="ignore"
        )
        rate = max(rate, 0.1 * model.prior.mean[1])
        self._origin, level = (0.0, level) if start is None else start
        path = np.array([level])
        while path.max() < model.threshold:
            path = np.append(
                path, path[-1] + np.cumsum(rng.normal(rate * _STEP, model.noise * _STEP**0.5, 5000))
            )
        self._path = path[: np.argmax(path >= model.threshold) + 1]
        self.worked = self._origin

    @property
    def life(self) -> float:
        return max(self._origin + (len(self._path) - 1) * _STEP - self.worked, 0.0)

    @property
    def signal(self) -> float:
        if self.life == 0:
            return float(self._path[-1])
        return float(self._path[min(int((self.worked - self._origin) / _STEP), len(self._path) - 2)])


class Farm:
    def __init__(self, inputs: Inputs, seed: int) -> None:
        self.inputs, self._seed = inputs, seed
        self.day = inputs.settings.first_day - 1
        self.known = dict(inputs.turbines)
        self.begun: dict[int, str] = {}  # the kind of each repair that the latest day began
        self._names, self._cycles = list(self.known), [0] * len(self.known)
        model = inputs.degradation
        self.blades = [
            Blade(
                model, model.updated(c.worked, c.signals), (c.worked[-1], c.signals[-1]), [seed, 0, number, 0]
            )
            for number, c in enumerate(self.known.values())
        ]

    def live(self, orders: Orders) -> dict[str, Any]:
        """Carry out a day's orders, and return its record."""
        inputs, settings = self.inputs, self.inputs.settings
        wind, waves, price = (
            inputs.hours(name, 24 * self.day, 24 * self.day + 24) for name in inputs.observed
        )
        record: dict[str, Any] = {
            "day": self.day + 1,
            "preventive": 0,
            "corrective": 0,
            "lost_cycle_days": 0.0,
        }
        power, open_hours = settings.rated_power * inputs.power(wind), workable(wind, waves, settings)
        wear = inputs.fatigue.wear(wind[:, None], inputs.levels) * (power > 0) / 24
        best = power.max(axis=1)
        lost = {cause: np.zeros(24) for cause in CAUSES}
        self.begun = {}
        down = waiting = stopped = yawed = crew_hours = 0
        manned: list[int] = []
        queue = sorted((hour, number) for number, hour in orders.starts.items())
        for hour in range(24):
            self._send_crews(queue, hour, manned, record)
            crew_hours += len(manned)
            for number, name in enumerate(self._names):
                blade, level = self.blades[number], orders.levels[hour, number]
                if self.known[name].hours_left or blade.life == 0:
                    down += 1
                    waiting += not open_hours[hour]
                    lost["downtime_loss"][hour] += best[hour]
                elif level == STOPPED:
                    stopped += 1
                    lost["stop_loss"][hour] += best[hour]
                else:
                    yawed += inputs.levels[level] != 0
                    lost["yaw_loss"][hour] += best[hour] - power[hour, level]
                    blade.worked += wear[hour, level]
            for number in list(manned) if open_hours[hour] else ():
                if self._work_an_hour(number):
                    manned.remove(number)
        self._take_readings()
        self.day += 1
        revenue = {cause: float(energy @ price.clip(0)) for cause, energy in lost.items()}
        overtime = max(crew_hours - settings.crews * settings.shift_hours, 0)
        upkeep = (
            settings.preventive_cost * record["preventive"]
            + settings.corrective_cost * record["corrective"]
            + settings.crew_rate * crew_hours
            + settings.overtime_rate * overtime
            + settings.vessel_rate * bool(orders.starts)
        )
        return record | {
            "total_cost": upkeep + sum(revenue.values()),
            "revenue_loss": sum(revenue.values()),
            **revenue,
            "production_loss": float(sum(energy @ (price >= 0) for energy in lost.values())),
            "yawed_hours": int(yawed),
            "stopped_hours": stopped,
            "downtime": down / 24,
            "access_downtime": waiting / 24,
            "vessel_rentals": int(bool(orders.starts)),
        }

    def _send_crews(
        self, queue: list[tuple[int, int]], hour: int, manned: list[int], record: dict[str, Any]
    ) -> None:
        """An order waits while all crews are busy, and all go home at last light."""
        settings = self.inputs.settings
        if hour >= settings.last_light:
            manned.clear()
            return
        while queue and queue[0][0] <= hour and len(manned) < settings.crews:
            _, number = queue.pop(0)
            manned.append(number)
            known = self.known[self._names[number]]
            if not known.hours_left:
                life = self.blades[number].life
                self.begun[number] = "preventive" if life else "corrective"
                record[self.begun[number]] += 1
                record["lost_cycle_days"] += life
                self.known[self._names[number]] = replace(known, hours_left=known.repair_hours)

    def _work_an_hour(self, number: int) -> bool:
        """Whether that finishes the repair, which makes the blade as new."""
        name, model = self._names[number], self.inputs.degradation
        known = self.known[name]
        if known.hours_left > 1:
            self.known[name] = replace(known, hours_left=known.hours_left - 1)
            return False
        self._cycles[number] += 1
        self.blades[number] = blade = Blade(
            model, model.prior, None, [self._seed, 0, number, self._cycles[number]]
        )
        self.known[name] = Condition(0, known.repair_hours, 0, (0.0,), (blade.signal,))
        return True

    def _take_readings(self) -> None:
        for name, blade in zip(self._names, self.blades, strict=True):
            known = self.known[name]
            worked, signals = (*known.worked, float(blade.worked)), (*known.signals, blade.signal)
            self.known[name] = replace(known, age=known.age + 1, worked=worked, signals=signals)
