import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.svm import SVR

import orlop as ol
from orlop.search.problem import Problem
from orlop.search.surrogate.designs import spread
from tests.search.models import Counted, bowl, box, knapsack, lowest

QUADRATIC = make_pipeline(PolynomialFeatures(2), LinearRegression())
QUICK = {"options": {"budget": 200, "population": 20}, "batch": 4}
quick = partial(ol.surrogate_search, **QUICK)


def answered(designs):
    return designs.assign(height=bowl(designs[["x[0]", "x[1]"]].to_numpy())["height"])


@pytest.mark.parametrize(
    ("surrogate", "within"),
    [("gaussian_process", 1e-3), ("network", 5e-3), ("forest", 3e-2), (QUADRATIC, 1e-4)],
)
def test_a_few_runs_find_the_minimum_and_it_was_truly_run(surrogate, within):
    function = Counted(bowl)
    found = quick(lowest(function), surrogate, 20)
    assert found.status == "feasible"
    assert found.objective == pytest.approx(1, abs=within)
    assert len(set(function.calls)) == len(function.calls) == len(found.history) == 20
    assert tuple(found["x"]) in function.calls
    assert found["height"] == bowl(found["x"].to_numpy())["height"]


def test_accuracy_is_measured_on_unseen_runs():
    """A forest fits noise that it has seen, and nothing can predict noise that it has not."""
    noise = np.random.default_rng(0)
    found = quick(lowest(lambda x: {"height": noise.normal()}), "forest", 80, initial=40, validation=40)
    (row,) = found.accuracy.itertuples()
    assert (row.quantity, row.tested_on, row.runs) == ("height", "validation", 40)
    assert row.r2 < 0.1
    exact = quick(lowest(), QUADRATIC, 12, initial=12).accuracy
    assert (exact["tested_on"][0], exact["r2"][0]) == ("folds", pytest.approx(1))


def test_closed_forms_are_not_learned():
    """A line can learn the box exactly, but could never learn the objective's wave."""
    spec, _, x, made = box(lambda x: {"height": x[1]})
    spec.minimize("level", made["height"] + np.cos(9 * x[0]) + x[0])
    found = quick(spec.compile(), LinearRegression(), 14, solver="pso")
    grid = np.linspace(0, 1, 10_000)
    assert found.objective == pytest.approx((np.cos(9 * grid) + grid).min(), abs=0.02)
    assert set(found.accuracy["quantity"]) == {"height"}


@pytest.mark.parametrize("refine", ["best", "outliers"])
def test_a_front_is_feasible_nondominated_and_simulated(refine):
    def both(x):
        return {"a": x[0], "b": 1 - x[0] + x[1]}

    spec, _, _, made = box(both, outputs=("a", "b"))
    spec.constraint("enough", made["a"] >= 0.3)
    spec.minimize("first", made["a"])
    spec.minimize("second", made["b"])
    front = quick(
        spec.compile(), SVR(C=10, epsilon=0.01), 32, refine=refine, classifier=LogisticRegression(C=100)
    )
    assert (front.status, front.complete) == ("feasible", False)
    assert refine in set(front.history["purpose"]) and len(front.history) == 32
    assert front.table["first"].min() >= 0.3 and np.all(np.diff(front.table["second"]) < 0)
    assert front.table.sum(axis=1).median() < 1.1
    for each in front.solutions:
        assert [each["first"], each["second"]] == list(both(each["x"].to_numpy()).values())
    assert front.accuracy.query("quantity == 'feasible'")["accuracy"].min() > 0.5


def test_the_classifier_steers_away_from_where_runs_fail():
    def cliff(x):
        return {"height": np.nan if x[0] < 0.5 else x[0]}

    steered, blind = (
        quick(lowest(cliff), LinearRegression(), 28, initial=20, classifier=each)
        .history["x[0]"][20:]
        .median()
        for each in (LogisticRegression(C=1e4), False)
    )
    assert steered == pytest.approx(0.5, abs=0.05) and blind < 0.1


def test_the_factorial_is_a_grid_with_its_midpoints_and_tolerance_stops_the_loop():
    found = quick(lowest(), QUADRATIC, 40, design="factorial", initial=15, tolerance=0.01, batch=1)
    levels = found.history.groupby("purpose")["x[0]"].agg(sorted)
    assert levels["sample"] == [0.0] * 3 + [0.5] * 3 + [1.0] * 3
    assert levels["validation"] == [0.25, 0.25, 0.75, 0.75]
    assert len(levels["best"]) == 1 and "tolerance" in found.message


@given(st.integers(1, 30), st.integers(0, 1000))
def test_a_latin_hypercube_fills_every_stratum(count, seed):
    genome = Problem(lowest(size=3), every_objective=False).genome
    designs = spread(genome, "latin", count, np.random.default_rng(seed))
    assert (np.sort((designs * count).astype(int), axis=0) == np.arange(count)[:, None]).all()


def test_ask_and_tell_across_restarts_and_text_files_is_the_same_search(tmp_path):
    def never(x):
        raise AssertionError("the simulator runs elsewhere")

    told = []
    while True:
        search = ol.SurrogateSearch(lowest(never), QUADRATIC, 16, checkpoint=tmp_path, **QUICK)
        designs = search.ask()
        if designs.empty:
            break
        told.append(answered(designs).iloc[::-1][:6])
        search.tell(pd.read_csv(io.StringIO(told[-1].round({"x[0]": 7, "x[1]": 7}).to_csv(index=False))))
    assert sum(map(len, told)) == 16
    pd.testing.assert_frame_equal(search.result().history, quick(lowest(), QUADRATIC, 16).history, atol=1e-9)


def test_finished_runs_replace_the_first_sample():
    search = ol.SurrogateSearch(lowest(), QUADRATIC, 16, **QUICK)
    runs = answered(pd.DataFrame(np.random.default_rng(1).random((12, 2)), columns=["x[0]", "x[1]"]))
    runs.loc[3, "height"] = np.nan
    search.tell(runs)
    assert list(search.ask().iloc[0]) == pytest.approx([0.3, 0.3], abs=0.02)
    assert list(search.result().history["outcome"]).count("failed") == 1
    for change, words in (({"x[0]": 2.0}, "from 0 to 1"), ({"height": "tall"}, "not a number")):
        with pytest.raises(ol.DataError, match=words):
            search.tell(runs.assign(**change))
    with pytest.raises(ol.DataError, match="no column 'height'"):
        search.tell(runs.drop(columns="height"))


def test_a_restarted_search_takes_results_before_it_asks_and_remembers_unasked_runs(tmp_path):
    def restarted():
        return ol.SurrogateSearch(lowest(), QUADRATIC, 16, checkpoint=tmp_path, **QUICK)

    own = answered(pd.DataFrame(np.random.default_rng(1).random((4, 2)), columns=["x[0]", "x[1]"]))
    restarted().tell(own[:3])
    told = [own[:3]]
    while len(designs := restarted().ask()):
        told.append(pd.concat([answered(designs.round(7)), own[3:] if len(told) == 2 else own[:0]]))
        restarted().tell(told[-1])
    history = restarted().result().history
    assert sum(map(len, told)) == len(history) == 16
    assert list(history["purpose"][:4]) == ["told"] * 3 + ["sample"]
    assert list(history["purpose"]).count("told") == 4
    with pytest.raises(ol.DataError, match="another result"):
        restarted().tell(own.assign(height=0.0))


def test_a_small_space_is_run_out_and_choices_are_labels():
    spec = ol.Spec()
    colour = spec.choice("colour", of=spec.set("shade", members=["red", "green", "blue"]))
    spec.maximize("most", spec.black_box("f", print, [colour], {"liking": ()})["liking"])
    search = ol.SurrogateSearch(spec.compile(), LinearRegression(), 30, **QUICK)
    while len(designs := search.ask()):
        search.tell(designs.assign(liking=designs["colour"].map(len)))
    found = search.result()
    assert (found["colour"].idxmax(), len(found.history)) == ("green", 3)


def test_an_interrupted_search_resumes_without_repeating(tmp_path):
    def pressing(x):
        if len(function.calls) == 15:
            raise KeyboardInterrupt
        return bowl(x)

    function = Counted(pressing)
    stopped = quick(lowest(function), QUADRATIC, 20, checkpoint=tmp_path)
    assert stopped.interrupted and len(stopped.history) == 14
    resumed = quick(lowest(function), QUADRATIC, 20, checkpoint=tmp_path)
    assert len(function.calls) == 21 and len(resumed.history) == 20


def test_it_nests_under_regret_and_takes_a_function_as_its_solver():
    spec = ol.Spec()
    x, centre = spec.var("x", lb=0, ub=10), spec.param("centre", default=0)
    loss = spec.black_box("f", lambda x, centre: {"loss": (x - centre) ** 2}, [x, centre], {"loss": ()})
    spec.minimize("total", loss["loss"])
    inner = partial(ol.solve, solver="anneal", options={"budget": 300})
    solver = partial(ol.surrogate_search, surrogate=QUADRATIC, budget=10, solver=inner)
    found = ol.minmax_regret(spec.compile(), {"a": {"centre": 2}, "b": {"centre": 8}}, solver=solver)
    assert found.solution["x"] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"surrogate": "forrest"}, "Did you mean 'forest'"),
        ({"surrogate": SVR}, "scikit-learn regressor"),
        ({"surrogate": LogisticRegression()}, "scikit-learn regressor"),
        ({"classifier": SVR()}, "predict_proba"),
        ({"design": "factorial", "budget": 4}, "smallest factorial"),
        ({"initial": 200}, "part of the budget"),
        ({"tolerance": 10}, "fraction"),
        ({"solver": "highs"}, "'ga'"),
        ({"options": {"seed": 1}}, "no option 'seed'"),
    ],
)
def test_bad_settings_are_refused_before_any_run(settings, words):
    function = Counted(bowl)
    with pytest.raises(ol.SolverError, match=words):
        ol.surrogate_search(lowest(function), **settings)
    assert not function.calls


def test_a_model_with_no_black_box_is_refused():
    with pytest.raises(ol.SolverError, match="no black box"):
        ol.surrogate_search(knapsack([1], [1], 1))
