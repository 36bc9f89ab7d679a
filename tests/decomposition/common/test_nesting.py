"""Every driver inside every other, as in the table of docs/drivers/README.md."""

from functools import partial

import pytest

import orlop as ol
from tests.decomposition.common.test_keywords import DEMANDS, MODEL, SEPARATE, TWO_AIMS, Still, lots
from tests.decomposition.common.test_units import assert_optimal

CAPPED = lots(18.0)[0]
INNER = {
    "benders": partial(ol.benders, master=["stock"]),
    "combinatorial_benders": partial(ol.combinatorial_benders, master=["setup"]),
    "column_generation": partial(ol.column_generation, by="week"),
    "row_generation": partial(ol.row_generation, separate=SEPARATE),
    "rolling_horizon": partial(ol.rolling_horizon, over="week", window=2, step=1, back_up=6),
    "relax_and_fix": partial(ol.relax_and_fix, over="week"),
    "fix_and_optimize": partial(ol.fix_and_optimize, over="week"),
}
EXACT = ("benders", "combinatorial_benders", "column_generation", "row_generation")
STAGES = {"scenarios": DEMANDS, "first_stage": ["setup"]}


def two_aims(model):
    return model.derive(objectives=TWO_AIMS.objectives)


# Each gives a value to minimise.
OUTER = {
    "benders": lambda model, **k: ol.benders(model, ["setup"], **k).objective,
    "combinatorial_benders": lambda model, **k: ol.combinatorial_benders(model, **k).objective,
    "column_generation": lambda model, solver: (
        ol.column_generation(model.fix({"setup": {0: 1, 1: 0, 2: 0}}), "week", solver).objective
    ),
    "row_generation": lambda model, **k: ol.row_generation(model, SEPARATE, **k).objective,
    "rolling_horizon": lambda model, **k: ol.rolling_horizon(model, "week", 4, 3, **k).objective,
    "relax_and_fix": lambda model, **k: ol.relax_and_fix(model, "week", **k).objective,
    "fix_and_optimize": lambda model, **k: ol.fix_and_optimize(model, "week", **k).objective,
    "epsilon_constraint": lambda model, **k: (
        ol.epsilon_constraint(two_aims(model), 2, **k).table["cost"].min()
    ),
    "lexicographic": lambda model, **k: ol.lexicographic(two_aims(model), **k)["cost"],
    "alternatives": lambda model, **k: ol.alternatives(model, 2, **k)[0].objective,
    "sweep": lambda model, **k: ol.sweep(model, DEMANDS, **k).table["objective"].sum(),
    "closed_loop": lambda model, **k: ol.closed_loop(model, Still(), 1, **k)["objective"].sum(),
    "two_stage": lambda model, **k: ol.two_stage(model, **STAGES, **k).objective,
    "minmax_regret": lambda model, **k: ol.minmax_regret(model, **STAGES, **k).regret,
}
# These hand on problems in which a row of the spec has no place.
NO_ROWS = (
    "benders",
    "combinatorial_benders",
    "column_generation",
    "relax_and_fix",
    "fix_and_optimize",
)
# Their cuts are made from proofs.
NEED_PROOFS = ("benders", "combinatorial_benders")


@pytest.mark.parametrize("inner", INNER)
@pytest.mark.parametrize("outer", OUTER)
def test_a_driver_inside_another(outer, inner):
    run = partial(OUTER[outer], MODEL, solver=INNER[inner])
    if inner == "row_generation" and outer in NO_ROWS:
        with pytest.raises(ol.SolverError, match="Put that driver inside"):
            run()
        return
    found, expected = run(), OUTER[outer](CAPPED if inner == "row_generation" else MODEL, solver="highs")
    if inner in EXACT:
        assert found == pytest.approx(expected, abs=1e-4)
    elif outer in NEED_PROOFS:
        assert found is None or found >= expected - 1e-4
    elif outer == "minmax_regret":
        assert 0 <= found <= expected + 30
    else:
        assert 0.85 * expected <= found <= 1.4 * expected


def test_row_generation_inside_a_rolling_horizon():
    model, separate = lots()
    lazily = partial(ol.row_generation, separate=separate)
    plan = ol.rolling_horizon(model, "week", window=3, step=1, solver=lazily)
    assert plan.status == "feasible" and plan["make"].max() <= 18 + 1e-5


def test_benders_inside_benders_by_name():
    model, _ = lots()
    assert_optimal(ol.benders(model, ["setup"], solver=partial(ol.benders, master=["stock"])), 87)


def test_separate_reads_any_objective_inside_a_front():
    spec = ol.Spec("Projects")
    i = spec.set("project", range(5))
    take, gain, risk = spec.binary("take", i), spec.param("gain", i), spec.param("risk", i)
    exposure = ol.sum(risk[i] * take[i], over=i)
    spec.maximize("gained", ol.sum(gain[i] * take[i], over=i))
    spec.minimize("exposure", exposure)
    model = spec.compile({"gain": [5, 4, 3, 6, 2], "risk": [4, 2, 1, 6, 1]})

    def separate(solution):
        return exposure <= 8 if solution["exposure"] > 8 else None

    front = ol.epsilon_constraint(model, exact=True, solver=partial(ol.row_generation, separate=separate))
    assert front.table.equals(ol.epsilon_constraint(model.add_rows("limit", exposure <= 8), exact=True).table)


@pytest.mark.parametrize("rule", ["ramp", "abs", "total", "implies"])
def test_inside_a_window_separate_sees_the_plan_so_far(rule):
    spec = ol.Spec("Output")
    t = spec.set("week", range(6))
    make, rush = spec.var("make", t, lb=0, ub=20, before=0), spec.binary("rush", t)
    spec.expression("rise", make[t] - make[t - 1], forall=t)
    spec.maximize("worth", ol.sum(make[t] - 30 * rush[t], over=t))
    model, rise, lengths = spec.compile(), make[t] - make[t - 1], set()
    row, broken = {
        "ramp": (rise <= 3, lambda plan: plan["rise"].max() > 3.001),
        "abs": (abs(rise) <= 3, lambda plan: plan["rise"].abs().max() > 3.001),
        "implies": (
            ol.implies(rush[t] == 0, rise <= 3),
            lambda plan: (plan["rise"] - 99 * plan["rush"]).max() > 3.001,
        ),
        "total": (ol.sum(make[t], over=t) == 63, lambda plan: abs(plan["make"].sum() - 63) > 0.001),
    }[rule]

    def separate(plan):
        lengths.add(len(plan["make"]))
        return row if broken(plan) else None

    plan = ol.rolling_horizon(model, "week", 2, solver=partial(ol.row_generation, separate=separate))
    assert plan.status == "feasible" and not broken(plan) and lengths == {2, 4, 6}
    assert plan.objective == pytest.approx(
        ol.rolling_horizon(model.add_rows("rule", row), "week", 2).objective
    )
