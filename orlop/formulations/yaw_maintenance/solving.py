"""A solver function that finds a good plan before it asks for a proof.

The relaxation settles nearly every yaw level. Left to itself, a solver is slow to turn that into a plan,
and with one in hand it mostly needs no more than its first bound.
"""

import time
from dataclasses import dataclass
from typing import Any

import orlop as ol

GAP = 1e-3
_YAWS = ("yaw_level", "yaw_later")


@dataclass(frozen=True)
class PlanFirst:
    solver: str | ol.Solver = "highs"

    def __call__(
        self, model: ol.Model, time_limit: float | None = None, gap: float = GAP, start: Any = None
    ) -> Any:
        began = time.monotonic()

        def share(part: float) -> float | None:
            return None if time_limit is None else part * max(time_limit - (time.monotonic() - began), 0.0)

        def attempt(easier: ol.Model) -> ol.Solution:
            found: ol.Solution = ol.solve(easier, self.solver, time_limit=share(0.4), gap=gap / 3)
            if found.interrupted:
                raise KeyboardInterrupt
            return found

        if start is None and model.data["free_yaw"]:
            relaxed = attempt(model.relax())
            guess = attempt(model.fix(_rounded(relaxed))) if relaxed.status == "optimal" else None
            # In bad weather the relaxation's levels can leave more repairs due than the crews can make.
            if guess is None or guess.objective is None:
                guess = attempt(model.fix(_most_gainful(model)))
            start = None if guess.objective is None else guess
        return ol.solve(model, self.solver, time_limit=share(1.0), gap=gap, start=start)


def _rounded(relaxed: ol.Solution) -> dict[str, Any]:
    values = {name: relaxed[name] for name in _YAWS}
    return {name: value[(value - value.round()).abs() < 1e-6].round() for name, value in values.items()}


def _most_gainful(model: ol.Model) -> dict[str, Any]:
    """The levels that are best for a turbine that is far from a repair."""
    data, chosen = model.data, {}
    for name, suffix, keys in zip(_YAWS, ("", "_later"), (["hour"], ["day", "scenario"]), strict=True):
        sales = data["rated_power"] * data[f"power{suffix}"].mul(data[f"price{suffix}"].clip(lower=0))
        gain = (sales - data["life_value"] / 24 * data[f"wear{suffix}"]).groupby([*keys, "yaw"]).sum()
        useful = data[f"useful{suffix}"].reorder_levels([*keys, "yaw"])
        gain = gain[useful.reindex(gain.index) == 1].sort_values(kind="stable").rename("gain").reset_index()
        best = gain.drop_duplicates(keys, keep="last").drop(columns="gain")
        best = best[best["day"] > 0] if suffix else best
        chosen[name] = best.merge(data["turbine"].to_frame(index=False, name="turbine"), how="cross").assign(
            on=1.0
        )
    return chosen
