"""The tables and plots of a robust layout."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

import orlop as ol
from orlop.formulations.tidal_layout.cables import cable_routes, positions
from orlop.formulations.tidal_layout.wakes import Floats, speed_shares

ROBUST = "robust"
_MOST_PANELS = 16
_WATER = ("radius", "thrust", "turbulence", "ebb_time", "ebb_speed")


def layout_of(solution: ol.Solution) -> Floats:
    layout: Floats = solution["install"].to_numpy().reshape(len(solution.model.data["column"]), -1)
    return layout


def regret_table(result: Any, quantities: list[str]) -> pd.DataFrame:
    """Each scenario's conditions, its own best layout, and the robust layout in it: tables 4.6 and 4.13."""
    own = result.optima.values()
    table = pd.DataFrame(
        {name: [each.model.data[name] for each in own] for name in quantities}, result.table.index
    )
    table["turbines"] = pd.array(
        [None if each.point is None else round(each["turbines"]) for each in own], "Int64"
    )
    table = table.join(result.table[["optimum", "value", "regret"]])
    table["power"] = np.nan if result.regret is None else result.solution["power"]
    return table.reset_index()


def overview(regret: pd.DataFrame, quantities: list[str]) -> pd.DataFrame:
    named = {"optimum": "own layout [$/W]", "value": "robust layout [$/W]"}
    table = regret[["scenario", *quantities[:5], "turbines", *named]].rename(columns=named)
    return table.rename(columns={"speed": "speed [m/s]", "density": "density [kg/m³]"}).assign(
        **{"regret [%]": (100 * regret["regret"]).round(2)}
    )


def layout_tables(model: ol.Model, result: Any) -> dict[str, pd.DataFrame]:
    """The turbines and cables of every scenario's layout and of the robust one.

    The robust layout's speeds are those of the scenario in which it has most regret.
    """
    worst = result.optima[result.table["regret"].idxmax()]
    solutions = {name: (each, each.model) for name, each in result.optima.items()}
    x, y = model.data["x"].to_numpy(), model.data["y"].to_numpy()
    turbines, cables = {}, {}
    for name, (solution, conditions) in (solutions | {ROBUST: (result.solution, worst.model)}).items():
        layout = layout_of(solution)
        shares = speed_shares(layout, x, y, **{n: conditions.data[n] for n in _WATER if n in conditions.data})
        points = positions(layout, x, y)
        turbines[name] = pd.DataFrame(points, columns=["x", "y"]).assign(speed_share=shares[layout > 0.5])
        cables[name] = cable_routes(points)
    return {"turbines": _by_layout(turbines), "cables": _by_layout(cables)}


def distinct_layouts(result: Any) -> dict[Any, list[Any]]:
    """The scenarios that share each best layout, under the first of them."""
    groups: dict[bytes, list[Any]] = {}
    for name, solution in result.optima.items():
        groups.setdefault(layout_of(solution).tobytes(), []).append(name)
    return {names[0]: names for names in groups.values()}


def scores_table(model: ol.Model, result: Any) -> pd.DataFrame:
    """Every distinct layout in every scenario: tables 4.7 to 4.13."""
    layouts = {name: result.optima[name] for name in distinct_layouts(result)} | {ROBUST: result.solution}
    scores = ol.score_decisions(
        model, result.scenarios, layouts, ["install"], relative=True, optima=result.optima
    )
    feasible = scores["status"] != "infeasible"
    return (
        scores[["optimum", "value", "regret"]]
        .assign(feasible=feasible)
        .rename_axis(["layout", "scenario"])
        .reset_index()
    )


def figures(model: ol.Model, result: Any, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    from orlop.formulations.tidal_layout import plots

    counts = tables["turbines"]["layout"].value_counts()
    titles = {
        name: f"{counts[name]} turbines\n{shorten('scenario ' + ', '.join(map(str, names)), 40)}"
        for name, names in list(distinct_layouts(result).items())[:_MOST_PANELS]
    }
    robust = {ROBUST: f"The robust layout: {counts[ROBUST]} turbines, estimated regret {result.regret:.2%}"}
    parts = tables["turbines"], tables["cables"], model.data["x"], model.data["y"]
    return {
        "robust": plots.layouts_figure(robust, *parts),
        "layouts": plots.layouts_figure(titles, *parts),
        "regret": plots.scores_figure(
            tables["scores"], tables["regret"].set_index("scenario")[list(model.data["quantity"])]
        ),
    }


def _by_layout(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["layout", "number"]).reset_index("layout").reset_index(drop=True)
