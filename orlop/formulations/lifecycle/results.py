"""A solution as tables: the schedule, the charters and the turbines online."""

from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.lifecycle.preparation import Prepared
from orlop.formulations.lifecycle.weather import HOUR

_COLUMNS = ["turbine", "task", "start", "end", "working_hours", "waiting_hours"]


def by_scenario(plan: ol.Solution, name: str, scenario: Any) -> pd.Series:
    values = plan[name]
    return values.xs(scenario, level="scenario") if "scenario" in values.index.names else values


def schedule(prepared: Prepared, plan: ol.Solution, starts: list[str], scenario: Any = None) -> pd.DataFrame:
    """A row for each task that is started. Of pooled turbines, the kth start of a task is the kth's."""
    horizon, rows = prepared.in_scenario(scenario).horizon, []
    steps, ends = horizon.steps, {job.Index: horizon.ends(job) for job in prepared.jobs.itertuples()}
    started = pd.concat([by_scenario(plan, name, scenario) for name in starts])
    for (asset, job), counts in started.groupby(level=["asset", "task"], sort=False, observed=True):
        totals = counts.droplevel(["asset", "task"]).reindex(steps).to_numpy().round().astype(int)
        hours = prepared.jobs["hours"][job]
        for rank, step in enumerate(np.repeat(np.arange(len(steps)), np.diff(totals, prepend=0))):
            taken = ends[job][step] - step * horizon.step_hours
            end, waiting = (
                (pd.NaT, np.nan) if np.isinf(taken) else (steps[step] + taken * HOUR, taken - np.ceil(hours))
            )
            turbine = prepared.turbines.index[rank] if prepared.pooled else asset
            rows.append((turbine, job, steps[step], end, hours, waiting))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"start": steps.dtype, "end": steps.dtype})
    place = prepared.turbines.index.get_indexer(table["turbine"])
    return table.iloc[np.lexsort((table["start"], place))].reset_index(drop=True)


def charters(plan: ol.Solution, model: ol.Model) -> pd.DataFrame:
    """A row for each vessel and period with a charter, at its cost before discounting."""
    count = plan["chartered"].round().astype(int)
    table = pd.DataFrame({"chartered": count, "cost": count * model.data["charter_price"]})
    return table[table["chartered"] > 0].reset_index()


def availability(prepared: Prepared, plan: ol.Solution, scenario: Any = None) -> pd.DataFrame:
    online = by_scenario(plan, "producing", scenario).reindex(prepared.horizon.steps).round().astype(int)
    shares = online.to_numpy() / len(prepared.turbines)
    return pd.DataFrame({"step": online.index, "online": online.to_numpy(), "availability": shares})


def overview(prepared: Prepared, work: pd.DataFrame) -> pd.DataFrame:
    """A row for each task: how often and when it is done, and what the weather adds to it."""
    groups = work.groupby(
        [*work.columns.intersection(["scenario"]), work["task"].map(prepared.jobs["task"])], sort=False
    )
    table = groups.agg(
        done=("start", "size"),
        first_start=("start", "min"),
        last_end=("end", "max"),
        working_hours=("working_hours", "sum"),
        waiting_hours=("waiting_hours", "sum"),
    )
    for name in ("first_start", "last_end"):
        table[name] = table[name].dt.strftime("%Y-%m-%d")
    return table.reset_index()
