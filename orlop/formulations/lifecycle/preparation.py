"""From the user's tables to the data that a model's spec reads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.lifecycle import inputs, tasks
from orlop.formulations.lifecycle.weather import Horizon

# A model takes the tasks of a kind if its spec declares this name.
_DECLARES = {
    "installation": "last_installation",
    "mandatory": "maintenance",
    "optional": "maintenance",
    "corrective": "corrective",
    "decommissioning": "first_removal",
}
DERIVED = (
    *("asset", "turbines", "life", "remaining_life", "task", "precedes", "required", "removal"),
    *_DECLARES.values(),
    *("step", "period", "period_of", "first_step", "sigma", "discount", "energy_value"),
    *("vessel", "needs", "charter_price", "charter_limit"),
)


@dataclass(frozen=True)
class Prepared:
    """The inputs as one model sees them. `turbines` gives each turbine's row of the table of assets."""

    inputs: Mapping[str, Any]
    declared: frozenset[str]
    horizon: Horizon
    jobs: pd.DataFrame
    precedes: tasks.Pairs
    turbines: pd.Series

    @classmethod
    def of(cls, spec: ol.Spec, data: Mapping[str, Any]) -> "Prepared":
        inputs.check(data)
        declared = frozenset(each.name for each in spec.declarations)
        jobs, precedes = tasks.chosen(data, [kind for kind, name in _DECLARES.items() if name in declared])
        counts = data["turbines"].astype(int)
        names = [name for asset, count in counts.items() for name in tasks.numbered(str(asset), count)]
        turbines = pd.Series(counts.index.repeat(counts), tasks.distinct(names, "turbine"))
        return cls(data, declared, Horizon.of(data), jobs, precedes, turbines)

    @property
    def pooled(self) -> bool:
        return "turbines" in self.declared and bool(self.inputs["pooled"])

    def in_scenario(self, scenario: Any) -> "Prepared":
        """With that scenario's weather."""
        shift = 0 if scenario is None else int(self.inputs["weather_shift"][scenario])
        return replace(self, horizon=Horizon.of(self.inputs, shift)) if shift else self

    def scenario_data(self, scenario: Any) -> dict[str, Any]:
        own = self.in_scenario(scenario)
        data = own.future(self.inputs["life_factor"][scenario], self.inputs["price_factor"][scenario])
        if own is not self:
            # Every key is given, or one that only the base weather has would keep its value.
            keys = pd.MultiIndex.from_product([self.jobs.index, self.horizon.steps], names=["task", "step"])
            starts = own._calendar()["sigma"]
            data["sigma"] = {key: starts.get(key, ol.BEFORE) for key in keys}
        return data

    def spec_data(self) -> dict[str, Any]:
        kind = self.jobs["kind"]
        data = {
            "asset": ["all"] if self.pooled else list(self.turbines.index),
            "turbines": len(self.turbines) if self.pooled else 1,
            "task": list(self.jobs.index),
            "precedes": self.precedes,
            "required": list(kind.index[~kind.isin(["optional", "corrective"])]),
            "maintenance": list(kind.index[kind.isin(["mandatory", "optional", "corrective"])]),
            "corrective": list(kind.index[kind == "corrective"]),
            "removal": list(kind.index[kind == "decommissioning"]),
            **self._calendar(),
            **self._vessels(),
            **self.future(),
        }
        for phase in ("installation", "decommissioning"):
            if _DECLARES[phase] in self.declared:
                data[_DECLARES[phase]] = [tasks.only_end(self.jobs, self.precedes, phase)]
        return {name: values for name, values in data.items() if name in self.declared}

    def future(self, life_factor: float = 1.0, price_factor: float = 1.0) -> dict[str, Any]:
        """The data that a scenario changes. Lives are rounded down to full steps."""
        data, assets = self.inputs, self.turbines.to_numpy()

        def in_steps(days: Any) -> Any:
            steps = life_factor * days * 24 / self.horizon.step_hours
            return np.floor(np.minimum(steps + 1e-9, len(self.horizon.steps)))

        shares = self._matrix("life_share", assets, self.jobs["task"])
        return {
            "energy_value": price_factor * self.horizon.values(data),
            "life": in_steps(data["life_days"].loc[assets].to_numpy()[:, None] * shares),
            "remaining_life": in_steps(data["remaining_days"].loc[assets].to_numpy()),
        }

    def _calendar(self) -> dict[str, Any]:
        horizon = self.horizon
        steps, periods = horizon.steps, horizon.periods
        latest = np.array([horizon.latest_starts(job) for job in self.jobs.itertuples()])
        job, step = np.nonzero(latest >= 0)
        keys = pd.MultiIndex.from_arrays([self.jobs.index[job], steps[step]], names=["task", "step"])
        return {
            "step": steps,
            "period": periods,
            "period_of": pd.Series(periods.repeat(horizon.steps_per_period)[: len(steps)], steps),
            "first_step": pd.Series(periods, periods),
            "sigma": pd.Series(steps[latest[job, step]], keys),
            "discount": (1 + self.inputs["discount_rate"]) ** (-self.inputs["period_days"] / 365),
        }

    def _vessels(self) -> dict[str, Any]:
        """A period takes the rate and the limit of the month that it begins in."""
        data, months, length = self.inputs, self.horizon.periods.month, self.inputs["period_days"]
        vessels = data["vessel"]
        days = np.minimum(length, data["days"] - length * np.arange(len(months)))
        rate, most = (data[name].loc[vessels].to_numpy()[:, None] for name in ("day_rate", "available"))
        return {
            "vessel": vessels,
            "needs": self._matrix("needs", self.jobs["task"], vessels),
            "charter_price": rate * self._matrix("rate_factor", vessels, months) * days,
            "charter_limit": np.minimum(most, self._matrix("monthly_limit", vessels, months)),
        }

    def _matrix(self, name: str, rows: Any, columns: Any) -> Any:
        return self.inputs[name].unstack().loc[list(rows), list(columns)].to_numpy()


def from_weather(spec: ol.Spec) -> ol.Spec:
    """Have the spec compile from the study's tables. Inputs that you add are read from the same files."""
    spec.prepare_from(inputs.declared(), partial(_spec_data, spec), DERIVED, layers=inputs.layers)
    return spec


def _spec_data(spec: ol.Spec, data: Mapping[str, Any]) -> dict[str, Any]:
    return Prepared.of(spec, data).spec_data()


def WeatherSpec(name: str = "Model", *, doc: str = "") -> ol.Spec:
    """The earlier name of `from_weather(ol.Spec(name))`."""
    return from_weather(ol.Spec(name, doc=doc))
