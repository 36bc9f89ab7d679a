"""The keywords that all drivers share, and labels in the arguments that name variables."""

import inspect
from functools import partial

import numpy as np
import pytest

import orlop as ol
from cases.cutting_models import capacity_planning
from orlop.backends.registry import choose
from orlop.extend import LiveSolver, Objective


def lots(most=30.0):
    """Lot sizing over six weeks, and a `separate` that holds every lot to 18."""
    spec = ol.Spec("Lots")
    t = spec.set("week", range(6))
    demand = spec.param("demand", t)
    setup, make = spec.binary("setup", t), spec.var("make", t, lb=0, ub=most)
    stock = spec.var("stock", t, lb=0, before=0)
    spec.constraint("balance", stock[t] == stock[t - 1] + make[t] - demand[t], forall=t)
    spec.constraint("needs_setup", ol.implies(setup[t] == 0, make[t] <= 0), forall=t)
    spec.minimize("cost", ol.sum(20 * setup[t] + stock[t], over=t))

    def separate(solution):
        return make[t] <= 18 if solution["make"].max() > 18 + 1e-5 else None

    return spec.compile({"demand": [8, 12, 5, 9, 14, 6]}), separate


DEMANDS = {"usual": {}, "other": {"demand": [9, 3, 12, 15, 4, 10]}}


MODEL, SEPARATE = lots()
STAGES = {"scenarios": DEMANDS, "first_stage": ["setup"]}
TWO_AIMS = MODEL.derive(
    objectives=(MODEL.objective, Objective("lots", "maximize", MODEL.columns.integer * 1.0))
)


class Still:
    def observe(self):
        return None

    def apply(self, solution):
        return None


DRIVERS = {
    "benders": partial(ol.benders, MODEL),
    "combinatorial_benders": partial(ol.combinatorial_benders, MODEL),
    "column_generation": partial(ol.column_generation, MODEL, "week"),
    "row_generation": partial(ol.row_generation, MODEL, SEPARATE),
    "rolling_horizon": partial(ol.rolling_horizon, MODEL, "week", 3),
    "rolling_horizon, linear": partial(ol.rolling_horizon, MODEL.relax(), "week", 2, 1),
    "relax_and_fix": partial(ol.relax_and_fix, MODEL, "week"),
    "fix_and_optimize": partial(ol.fix_and_optimize, MODEL),
    "epsilon_constraint": partial(ol.epsilon_constraint, TWO_AIMS, 3),
    "two_stage": partial(ol.two_stage, MODEL, **STAGES),
    "two_stage, benders": partial(ol.two_stage, MODEL, **STAGES, method="benders"),
    "minmax_regret": partial(ol.minmax_regret, MODEL, **STAGES),
    "sweep": partial(ol.sweep, MODEL, DEMANDS),
    "closed_loop": partial(ol.closed_loop, MODEL, Still(), 3),
}


@pytest.fixture
def loads(monkeypatch):
    """The settings of each load into HiGHS."""
    adapter, seen = choose("highs").adapter, []
    load = adapter.__init__
    monkeypatch.setattr(adapter, "__init__", lambda *given: seen.append(given[2]) or load(*given))
    return seen


@pytest.mark.parametrize("name", DRIVERS)
def test_a_solver_is_treated_as_its_name(name, loads):
    DRIVERS[name](solver="highs", threads=2)
    named = [each.threads for each in loads]
    loads.clear()
    DRIVERS[name](solver=ol.Solver("highs", threads=1, options={"random_seed": 0}), threads=2)
    assert set(named) == {2}
    # These two share out their work by the clock, so the number of their subproblems varies.
    count = max(len(loads), 1) if name in ("fix_and_optimize", "column_generation") else len(named)
    assert [(each.threads, each.options["random_seed"]) for each in loads] == [(1, 0)] * count


def test_a_solver_goes_to_workers():
    model = capacity_planning(3, 4, 6)
    found = ol.benders(model, solver=ol.Solver("highs", options={"presolve": "off"}), workers=2)
    assert found.objective == pytest.approx(ol.solve(model).objective)


@pytest.mark.parametrize("name", DRIVERS)
def test_the_callback_gets_checked_points_and_stops_the_run(name):
    seen, once = [], []
    result = DRIVERS[name](callback=seen.append)
    assert seen and all(each.violation <= 2e-6 and each["setup"] is not None for each in seen)
    if name == "epsilon_constraint":
        assert {each.point.tobytes() for each in result.solutions} <= {each.point.tobytes() for each in seen}
    elif name not in ("closed_loop", "sweep"):
        values = [each.objective for each in seen]
        assert (np.diff(values) < 0).all()
        assert values[-1] == pytest.approx(getattr(result, "solution", result).objective)
    stopped = DRIVERS[name](callback=lambda solution: once.append(solution) or True)
    assert len(once) == 1 and not getattr(stopped, "solution", stopped).interrupted
    if len(seen) > 1:
        assert "callback" in getattr(stopped, "solution", stopped).message
    with pytest.raises(ol.SolverError, match="callback must be"):
        DRIVERS[name](callback=3)


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_the_callback_stops_a_tree_with_lazy_rows(solver):
    seen = []
    found = DRIVERS["combinatorial_benders"](solver=solver, callback=lambda each: seen.append(each) or True)
    assert (found.status, found.objective) == ("feasible", seen[0].objective)
    assert found.bound <= ol.solve(MODEL).objective


@pytest.mark.parametrize("name", DRIVERS)
def test_a_start_is_used(name):
    starts, seen = [], []

    def watching(model, start=None, **limits):
        starts.append(start)
        return ol.solve(model, start=start, **limits)

    DRIVERS[name](solver=watching, start={"setup": 1}, callback=seen.append)
    assert starts[0] is not None or (seen[0]["setup"] == 1).all()


def test_no_public_parameter_is_untyped():
    for function in (
        *(each.func for each in DRIVERS.values()),
        ol.score_decisions,
        ol.extensive_form,
        ol.intervals,
    ):
        assert not [
            p
            for p in inspect.signature(function).parameters.values()
            if str(p).split(" = ")[0].endswith(": Any")
        ]


def enumerated(weeks):
    """The extensive form with nothing shared, and `make` tied by hand in the given weeks."""
    model = ol.extensive_form(MODEL, DEMANDS, [])
    live, first = LiveSolver(model), model.columns.blocks.span("make").start
    for week in weeks:
        live.add_rows(
            np.eye(len(model.columns))[first + week] - np.eye(len(model.columns))[first + 6 + week], 0, 0
        )
    return live.solve().objective


@pytest.mark.parametrize("weeks", [[], [0], [0, 1], [4, 2], list(range(6))])
def test_labels_in_first_stage_count(weeks):
    found = ol.two_stage(MODEL, DEMANDS, {"make": weeks})
    assert (found.status, found.objective) == ("optimal", pytest.approx(enumerated(weeks)))
    assert found.evpi == pytest.approx(enumerated(weeks) - enumerated([]), abs=1e-6)
    again = ol.extensive_form(MODEL, DEMANDS, {"make": {"week": weeks}}).with_data({})
    assert ol.solve(again).objective == pytest.approx(found.objective)


def test_labels_in_first_stage_count_for_benders_and_regret():
    stage = {"make": [0, 1], "setup": None}
    extensive = ol.two_stage(MODEL, DEMANDS, stage)
    assert ol.two_stage(MODEL, DEMANDS, stage, method="benders").objective == pytest.approx(
        extensive.objective
    )
    found = ol.minmax_regret(MODEL, DEMANDS, stage)
    assert found.status == "optimal"
    assert found.regret < ol.minmax_regret(MODEL, DEMANDS, ["make", "setup"]).regret - 1
    scores = ol.score_decisions(MODEL, DEMANDS, {"found": found.solution}, stage)
    assert scores["regret"].max() == pytest.approx(found.regret)


@pytest.mark.parametrize(
    ("labels", "count"),
    [({"plant": [0], "market": [1]}, 2), ([(0, 0, 1)], 1), ([3], 6), ({"scenario": 1}, 12)],
)
def test_labels_in_master_count(labels, count):
    model, widths = capacity_planning(3, 4, 2), []

    def watching(problem, **limits):
        widths.extend([problem.columns.blocks["ship"].size] if problem.name == "Master" else [])
        return ol.solve(problem, **limits)

    found = ol.benders(model, {"build": None, "ship": labels}, solver=watching)
    assert (found.objective, set(widths)) == (pytest.approx(ol.solve(model).objective), {count})


@pytest.mark.parametrize(
    ("master", "words"),
    [({"build": [7]}, "no member 7"), ({"ship": [0]}, "Name the index"), ({"ship": {"plnt": 0}}, "'plant'")],
)
def test_bad_labels(master, words):
    with pytest.raises(ol.DataError, match=words):
        ol.benders(capacity_planning(3, 4, 2), master)


def test_senses_in_objectives_are_refused():
    with pytest.raises(ol.SolverError, match="not a dict"):
        ol.epsilon_constraint(TWO_AIMS, objectives={"cost": "max", "lots": "min"})
