import numpy as np
import pytest

import orlop as ol
from examples.farmer import spec as farm
from tests.decomposition.common.small_models import HARVESTS, PLANS, Case, farmer


def test_the_first_stage_and_its_rows_appear_once():
    full = ol.extensive_form(farmer(), HARVESTS, ["plant"])
    assert full.size[:2] == (1 + 3 * 3, 3 + 3 * 9)
    solution = ol.solve(full)
    assert solution["sell"].index.names == ["scenario", "crop"]
    assert solution["sales"].to_dict() == pytest.approx({"poor": 167_800, "fair": 218_250, "good": 275_900})
    assert solution.dual("acreage") == pytest.approx(-275)
    assert solution.dual("cattle")["poor", "corn"] == pytest.approx(210 / 3)


def test_implications_and_helpers_survive():
    case = Case(1)
    full = ol.extensive_form(case.model, case.scenarios, ["x"])
    assert len(full.implications) == 4 * len(case.model.implications) > 0
    solution = ol.solve(full)
    again = full.evaluate({"x": solution["x"], "y": solution["y"]})
    assert (again.status, again.objective) == ("feasible", pytest.approx(solution.objective))
    for name, data in case.scenarios.items():
        assert solution["miss"][name] == abs(solution["y"][name].sum() - solution["x"][1] - data["target"])
    assert ol.solve(full.relax()).objective >= solution.objective - 1e-9


def depots():
    spec = ol.Spec("Depots")
    d, o = spec.set("depot", ["north", "south"]), spec.set("order", ["a"])
    room, rent = spec.param("room", d, default=9), spec.param("rent", d)
    size, near = spec.param("size", o, default=1), spec.param("near", o, d, default=1)
    stock = spec.var("stock", d, lb=0, ub=room[d])
    send = spec.var("send", o, d, lb=0, where=near[o, d] > 0)
    sent = spec.expression("sent", ol.sum(send[o, d], over=d), forall=o)
    spec.constraint("filled", sent[o] == size[o], forall=o)
    spec.constraint("held", ol.sum(send[o, d], over=o) <= stock[d], forall=d)
    spec.minimize("cost", ol.sum(rent[d] * stock[d], over=d))
    return spec.compile({"rent": {"north": 1, "south": 10}})


def test_scenarios_may_change_second_stage_sets_first_stage_order_and_bounds():
    scenarios = {
        "quiet": {"room": {"north": 4}},
        "busy": {
            "depot": ["south", "north"],
            "order": ["c", "b"],
            "size": {"b": 2, "c": 5},
            "near": {("b", "north"): 0},
        },
    }
    solution = ol.solve(ol.extensive_form(depots(), scenarios, ["stock"]))
    assert solution["stock"].to_dict() == {"north": 4, "south": 3}
    assert solution["sent"].to_dict() == {("quiet", "a"): 1, ("busy", "c"): 5, ("busy", "b"): 2}
    sent = {("c", "south"): 1, ("c", "north"): 4, ("b", "south"): 2}
    assert solution["send"]["busy"].to_dict() == sent


@pytest.mark.parametrize(
    ("depot", "words"),
    [(["north"], r"lacks stock\[south\]"), (["north", "south", "west"], r"has stock\[west\]")],
)
def test_a_first_stage_with_other_labels_is_an_error(depot, words):
    with pytest.raises(ol.DataError, match=f"Scenario 'odd' {words}"):
        ol.extensive_form(depots(), {"usual": {}, "odd": {"depot": depot, "rent": 1}}, ["stock"])


def test_fixes_added_rows_and_relaxation_carry_over():
    def cost(model):
        return ol.solve(ol.extensive_form(model, HARVESTS, ["plant"])).objective

    assert cost(farmer().fix({"plant": [120, 80, 300]})) == pytest.approx(-107_240)
    rows = [farm.plant["beets"] == 300, farm.plant["wheat"] == 120]
    assert cost(farmer().add_rows("habit", rows)) == pytest.approx(-107_240)
    full = ol.extensive_form(farmer(), HARVESTS, ["plant"])
    assert ol.solve(full.add_rows("habit", rows)).objective == pytest.approx(-107_240)
    case = Case(0)
    relaxed = ol.extensive_form(case.model.relax(), case.scenarios, ["x"])
    assert relaxed.relaxed and not relaxed.columns.integer.any()


def test_new_data_goes_under_the_scenarios():
    full = ol.extensive_form(farmer(), HARVESTS, ["plant"]).with_data({"land": 400, "harvest": 0})
    direct = ol.extensive_form(farmer().with_data({"land": 400}), HARVESTS, ["plant"])
    assert ol.solve(full).objective == pytest.approx(ol.solve(direct).objective)
    assert full.data["land"] == 400


def test_scenarios_compile_only_what_they_change():
    model = farmer()
    for each in ol.extensive_form(model, HARVESTS, ["plant"]).source.equivalent.models[::2]:
        assert each.rows.blocks["acreage"] is model.rows.blocks["acreage"]
        assert each.rows.blocks["cattle"] is not model.rows.blocks["cattle"]
        assert all(
            ours is theirs for ours, theirs in zip(each.columns.blocks, model.columns.blocks, strict=True)
        )


def test_an_extensive_form_of_an_extensive_form():
    prices = {"cheap": {"price": {"wheat": 100}}, "dear": {"price": {"wheat": 220}}}
    twice = ol.solve(ol.extensive_form(ol.extensive_form(farmer(), HARVESTS, "plant"), prices, "plant"))
    pairs = {(p, h): prices[p] | HARVESTS[h] for p in prices for h in HARVESTS}
    assert twice.objective == pytest.approx(ol.two_stage(farmer(), pairs, "plant").objective)
    assert twice["buy"].index.names == ["scenario_", "scenario", "crop"]


def test_the_pareto_front_of_an_extensive_form():
    spec = ol.Spec("Two aims")
    i = spec.set("i", range(4))
    gain, harm, need = spec.param("gain", i), spec.param("harm", i), spec.param("need")
    x, extra = spec.binary("x", i), spec.integer("extra", lb=0, ub=4)
    spec.constraint("enough", ol.sum(x[i], over=i) + extra >= need)
    spec.maximize("profit", ol.sum(gain[i] * x[i], over=i) - 2 * extra)
    spec.minimize("damage", ol.sum(harm[i] * x[i], over=i) + extra)
    draw = np.random.default_rng(0).integers
    scenarios = {need: {"gain": draw(1, 9, 4), "harm": draw(1, 9, 4), "need": need} for need in (1, 3)}
    full = ol.extensive_form(spec.compile(scenarios[1]), scenarios, ["x"])

    def outcome(plan, data):
        bought = max(data["need"] - plan.sum(), 0)
        return plan @ data["gain"] - 2 * bought, plan @ data["harm"] + bought

    points = {tuple(np.mean([outcome(plan, data) for data in scenarios.values()], axis=0)) for plan in PLANS}
    front = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)}
    found = ol.epsilon_constraint(full, exact=True)
    assert len(front) > 3 and found.complete
    assert set(map(tuple, found.table[["profit", "damage"]].round(6).to_numpy())) == front


@pytest.mark.parametrize(
    ("probabilities", "words"),
    [
        ({"poor": 0.5, "fair": 0.5}, "'good' has no probability"),
        ({"poor": 0.5, "fair": 0.25, "goood": 0.25}, "Did you mean 'good'"),
        ({"poor": 0.5, "fair": 0.5, "good": 0.5}, "add up to 1.5"),
        ({"poor": 0, "fair": 0, "good": 0}, "add up to 0"),
        ({"poor": -0.5, "fair": 1, "good": 0.5}, "'poor' must be a number, 0 or more"),
        ({"poor": np.nan, "fair": 0.5, "good": 0.5}, "'poor' must be a number"),
        ({"poor": "half", "fair": 0.5, "good": 0.5}, "'poor' must be a number"),
        ([0.2, 0.3, 0.5], "must map each scenario's name"),
    ],
)
def test_bad_probabilities(probabilities, words):
    with pytest.raises(ol.DataError, match=words):
        ol.extensive_form(farmer(), HARVESTS, ["plant"], probabilities)


def test_probabilities_go_by_name_and_may_be_counts_or_rounded():
    def cost(probabilities):
        return ol.solve(ol.extensive_form(farmer(), HARVESTS, ["plant"], probabilities)).objective

    assert cost({"good": 0, "fair": 1.0, "poor": 0}) == pytest.approx(-118_600)
    assert cost(dict.fromkeys(HARVESTS, 0.333)) == cost(dict.fromkeys(HARVESTS, 7)) == pytest.approx(-108_390)


@pytest.mark.parametrize(
    ("first_stage", "words"),
    [
        (["plants"], "Did you mean 'plant'"),
        (None, "must list"),
        ([3], "by name"),
        (["sales"], "no variable"),
    ],
)
def test_bad_first_stage(first_stage, words):
    with pytest.raises(ol.SpecError, match=words):
        ol.extensive_form(farmer(), HARVESTS, first_stage)
