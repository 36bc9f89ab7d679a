"""What each part of the language means, on cases small enough to work out by hand."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import orlop as ol


def reported(spec, name, data=None, **point):
    return spec.compile(data).evaluate(point)[name].tolist()


def test_lags_move_along_the_datas_order_and_not_by_the_labels_value():
    spec = ol.Spec()
    t = spec.set("t")
    p = spec.param("p", t, before=-1, after=-2)
    for name, member in {
        "back": t - 1,
        "on": t + 2,
        "round": t.wrap(-1),
        "last": t.last,
        "label": 30,
    }.items():
        spec.expression(name, p[member], forall=t)
    data = {"t": [30, 10, 20], "p": {10: 1, 20: 2, 30: 3}}
    found = {name: reported(spec, name, data) for name in ("back", "on", "round", "last", "label")}
    assert found == {
        "back": [-1, 3, 1],
        "on": [2, -2, -2],
        "round": [2, 3, 1],
        "last": [2] * 3,
        "label": [3] * 3,
    }


def test_before_names_its_index_and_may_be_a_parameter():
    spec = ol.Spec()
    t, i = spec.set("t", [1, 2]), spec.set("i", ["a", "b"])
    x = spec.var("x", t, i, before={t: 2 * spec.param("start", i)[i]})
    spec.expression("previous", x[t - 1, i], forall=(t, i))
    assert reported(spec, "previous", {"start": [5, 6]}, x=[[1, 2], [3, 4]]) == [10, 12, 1, 2]


def test_off_the_end_passes_through_a_map():
    spec = ol.Spec()
    t = spec.set("t", [1, 2, 3])
    sigma = spec.map("sigma", t, to=t, default=ol.AFTER)
    s = spec.var("s", t, before=-1, after=-2)
    spec.expression("read", s[sigma[t - 1]], forall=t)
    assert reported(spec, "read", {"sigma": {1: 3}}, s=[7, 8, 9]) == [-1, 9, -2]


def test_an_absent_variable_is_zero_in_a_sum_unless_it_has_a_value():
    spec = ol.Spec()
    i = spec.set("i", range(3))
    x, y = spec.var("x", i, where=i > 0), spec.var("y", i, where=i > 0, absent=10)
    spec.expression("totals", ol.sum(x[i] + y[i] + 100, over=i))
    assert spec.compile().evaluate({"x": 1, "y": 2})["totals"] == 2 + 14 + 300


@pytest.mark.parametrize("swap", [False, True])
def test_a_condition_guards_another_in_either_order(swap):
    spec = ol.Spec()
    t = spec.set("t", [1, 2, 3])
    price = spec.param("price", t)
    guard, rise = t != t.first, price[t] > price[t - 1]
    spec.var("x", t, where=(rise & guard) if swap else (guard & rise))
    assert spec.compile({"price": [2, 1, 5]}).evaluate({"x": 0})["x"].index.tolist() == [3]


def test_dates_are_members_and_text_names_them():
    spec = ol.Spec()
    day = spec.set("day", pd.date_range("2024-02-28", periods=3))
    x = spec.var("x", day, where=day >= "2024-02-29")
    spec.expression("leap", x["2024-02-29"])
    assert spec.compile().evaluate({"x": {"2024-03-01": 1, "2024-02-29": 4}})["leap"] == 4


def test_between_with_variables_at_its_ends_is_two_rows():
    spec = ol.Spec()
    x, on = spec.var("x"), spec.binary("on")
    spec.constraint("range", ol.between(2 * on, x, 5 * on))
    spec.minimize("least", x - 3 * on)
    spec.maximize("most", x - 3 * on)
    model = spec.compile()
    assert [ol.solve(model, objective=name).objective for name in ("least", "most")] == pytest.approx([-1, 2])


def test_numpy_scalars_and_functions_take_part():
    spec = ol.Spec()
    x, p = spec.var("x"), spec.param("p", default=2.25)
    spec.constraint("cap", np.float64(6) >= np.float64(2) * x)
    spec.maximize("goal", np.sqrt(p) * x + np.ceil(p) + 2 ** (p // 1))
    assert ol.solve(spec.compile()).objective == pytest.approx(1.5 * 3 + 3 + 4)


def test_pythons_sum_over_labels_means_what_it_says():
    spec = ol.Spec()
    i = spec.set("i", range(5))
    x, y = spec.var("x", i, i.alias("j")), spec.var("y", i)
    pairs = [(a, b) for a in range(5) for b in range(a)]
    written = sum(a * x[a, b] for a, b in pairs) - y[i] - x[0, 0] * 2 + y[4]
    spec.expression("written", written, forall=i)
    spec.minimize("goal", ol.sum(written, over=i))
    point = {"x": np.arange(1.0, 26).reshape(5, 5), "y": np.arange(5.0)}
    solution = spec.compile().evaluate(point)
    expected = sum(a * point["x"][a, b] for a, b in pairs) - point["y"] - 2 + 4
    assert (solution["written"].tolist(), solution.objective) == (expected.tolist(), expected.sum())


def test_a_choice_is_one_hot():
    spec = ol.Spec()
    line, kind = spec.set("line", [1, 2]), spec.set("kind", ["chain", "rope"])
    made_of = spec.choice("made_of", line, of=kind)
    spec.maximize(
        "goal", ol.sum(spec.param("gain", line, kind)[line, kind] * made_of[line, kind], over=(line, kind))
    )
    assert ol.solve(spec.compile({"gain": [[1, 2], [-1, -3]]}))["made_of"].tolist() == [0, 1, 1, 0]


def test_a_black_box_gets_arrays_in_set_order_and_an_exact_solver_refuses_it():
    spec = ol.Spec()
    i = spec.set("i", ["b", "a"])
    x, weight = spec.var("x", i), spec.param("weight", i)
    out = spec.black_box(
        "sim", lambda x, weight: {"power": x**2 * weight}, inputs=[x, weight], outputs={"power": i}
    )
    spec.minimize("ratio", x["a"] / ol.sum(out["power"][i], over=i))
    model = spec.compile({"weight": {"a": 1, "b": 10}})
    solution = model.evaluate({"x": {"a": 3, "b": 1}})
    assert (solution["power"].tolist(), solution.objective) == ([10, 9], pytest.approx(3 / 19))
    with pytest.raises(ol.SolverError, match="'sim' is a black box"):
        ol.solve(model)


def test_a_spec_and_its_model_survive_pickling():
    spec = ol.Spec()
    t = spec.set("t", [1, 2])
    u, x = t.alias("u"), spec.var("x", t, lb=0, ub=3, before={t: 0})
    spec.maximize("goal", ol.sum(spec.param("p", default=1) * abs(x[u] - x[u - 1]), over=u))
    assert ol.solve(pickle.loads(pickle.dumps(spec)).compile()).objective == pytest.approx(6)
    assert ol.solve(
        pickle.loads(pickle.dumps(spec.compile())).with_data({"p": 2})
    ).objective == pytest.approx(12)


SIZE = 200_000


@pytest.mark.parametrize(
    ("term", "where", "nonzeros"),
    [
        (lambda m: m["x"][m["u"]], lambda m: m["arc"][m["t"], m["u"]], 3),
        (lambda m: m["x"][m["u"]], lambda m: m["arc"][m["t"], m["u"]] | m["arc"][m["u"], m["t"]], 6),
        (lambda m: m["flow"][m["t"], m["u"]] - m["flow"][m["u"], m["t"]], lambda m: None, 6),
        (lambda m: m["rare"][m["t"], m["u"]] * m["x"][m["u"]], lambda m: None, 2),
        (lambda m: m["x"][m["u"]], lambda m: m["rare"][m["t"], m["u"]] > 1, 1),
        (lambda m: m["x"][m["u"]], lambda m: m["next"][m["u"]] == m["t"], SIZE),
        (lambda m: m["x"][m["u"]], lambda m: (m["u"] <= m["t"]) & (m["u"] > m["t"] - 2), 2 * SIZE - 1),
        (lambda m: m["x"][m["u"]], lambda m: ol.between(0, m["t"].value - m["u"].value, 1), 2 * SIZE - 1),
    ],
)
def test_memory_follows_the_nonzeros_and_not_the_product_of_the_sets(term, where, nonzeros):
    spec = ol.Spec()
    t = spec.set("t")
    u = t.alias("u")
    m = {"t": t, "u": u, "arc": spec.relation("arc", t, u), "rare": spec.param("rare", t, u, default=0)}
    m |= {
        "next": spec.map("next", t, to=t),
        "x": spec.var("x", t),
        "flow": spec.var("flow", t, u, where=m["arc"][t, u]),
    }
    spec.constraint("rows", ol.sum(term(m), over=u, where=where(m)) <= 1, forall=t)
    data = {"t": range(SIZE), "arc": [(0, 1), (5, 7), (9, 2)], "rare": {(3, 4): 1, (4, 3): 2}}
    tracemalloc.start()
    model = spec.compile(data | {"next": np.arange(SIZE)[::-1]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.size.nonzeros == nonzeros
    assert peak < 400 * SIZE


def test_sets_whose_product_overflows_64_bits_still_join():
    spec = ol.Spec()
    i = spec.set("i", range(50_000))
    indices = (i, *(i.alias(name) for name in "jklmn"))
    x = spec.var("x", *indices, lb=0, where=spec.relation("allowed", *indices)[indices])
    spec.minimize("cost", ol.sum(spec.param("price", *indices)[indices] * x[indices], over=indices))
    keys = [(49_999,) * 6, (1, 2, 3, 4, 5, 6), (49_999, 0, 0, 0, 0, 1)]
    model = spec.compile({"allowed": keys, "price": dict(zip(keys, [1, 10, 100], strict=True))})
    assert model.evaluate({"x": dict(zip(keys, [1, 2, 3], strict=True))}).objective == 321


def test_a_condition_that_drives_no_join_is_tested_in_chunks():
    spec = ol.Spec()
    i = spec.set("i", range(1600))
    j = i.alias("j")
    spec.var("x", i, j, where=i.value * j.value == 36)
    labels = spec.compile().evaluate({"x": 0})["x"].index.tolist()
    assert labels == [(a, 36 // a) for a in range(1, 37) if 36 % a == 0]


@pytest.mark.parametrize("lags", [(0, 1), (0, 0), (0, 1, 3), (0, 1, 0)])
def test_long_rows_of_several_terms_have_the_coefficients_that_a_dense_matrix_gives(lags):
    spec = ol.Spec()
    j, t = spec.set("job", range(40)), spec.set("step", range(150))
    x, use = spec.var("x", j, t, before=0), spec.param("use", j)
    spec.constraint("room", ol.sum(use[j] * sum(x[j, t - lag] for lag in lags), over=j) <= 1, forall=t)
    matrix = spec.compile({"use": np.arange(40)}).rows.matrix
    expected = np.kron(np.arange(40), sum(np.eye(150, k=-lag) for lag in lags))
    assert matrix.has_canonical_format and matrix.nnz == np.count_nonzero(expected)
    assert (matrix.toarray() == expected).all()
