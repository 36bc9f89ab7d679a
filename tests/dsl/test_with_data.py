"""New data gives the model that compiling afresh does, and leaves the same objects where nothing changed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlop as ol
from orlop.runtime.fingerprint import fingerprint

spec = ol.Spec("Stock")
t = spec.set("week")
need, price, most, kept, room = (spec.param(name, t) for name in ("need", "price", "most", "kept", "room"))
held = spec.var("held", t, lb=0, before=spec.param("on_hand"))
make, on = spec.var("make", t, lb=0, ub=most[t]), spec.binary("on", t)
rush = spec.var("rush", t, lb=0, where=spec.param("urgent", t)[t] > 0, absent=0.1)
spec.constraint("balance", held[t] + 0.3 == kept[t] * held[t - 1] + make[t] - need[t] + rush[t], forall=t)
spec.constraint("fits", ol.between(0.1 * make[t], held[t] + need[t], room[t]), forall=t)
spec.constraint("steady", abs(make[t] - 1) <= spec.param("swing"), forall=t)
spec.constraint("idle", ol.implies(on[t] == 0, make[t] <= 0), forall=t)
spec.minimize("cost", ol.sum(price[t] * make[t] + on[t], over=t))
VECTORS = ("need", "price", "most", "kept", "room", "urgent")
DATA = {"week": ["a", "b", "c"], "on_hand": 1, "swing": 2, **dict.fromkeys(VECTORS, (1, 2, 3))}

numbers = st.sampled_from([0, 0.1, 0.7, 3])
changes = st.one_of(
    st.dictionaries(st.sampled_from(VECTORS), st.lists(numbers, min_size=3, max_size=3), max_size=2),
    st.fixed_dictionaries({"on_hand": numbers}),
    st.fixed_dictionaries({"swing": st.sampled_from([1, np.inf])}),
)


@given(st.lists(changes, min_size=4, max_size=10))
def test_a_chain_of_changes_equals_compiling_afresh_to_the_last_bit(steps):
    model, data = spec.compile(DATA), DATA
    for step in steps:
        model, data = model.with_data(step), data | step
        assert fingerprint(model) == fingerprint(spec.compile(data))


def parts(model):
    rows, columns = model.rows, model.columns
    return {
        "objective": model.objective,
        "implications": model.implications,
        "columns": columns,
        "lb": columns.lower,
        "ub": columns.upper,
        "rows": rows,
        "matrix": rows.matrix,
        "row lower": rows.lower,
        "row upper": rows.upper,
    }


@pytest.mark.parametrize("form", [np.array, lambda values: pd.Series(values, ["c", "a", "b"])])
@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("price", {"objective"}),
        ("most", {"columns", "ub"}),
        ("need", {"rows", "row lower", "row upper"}),
        ("room", {"rows", "row upper"}),
        ("kept", {"rows", "matrix", "row lower", "row upper"}),
    ],
)
def test_what_a_change_does_not_touch_is_the_same_object(name, changed, form):
    model = spec.compile(DATA)
    old, new = parts(model), parts(model.with_data({name: form([5.0, 6.0, 7.0])}))
    assert {part for part in old if old[part] is not new[part]} == changed


def test_an_undefined_right_hand_side_is_refused():
    with pytest.raises(ol.DataError, match=r"balance\[b\] an infinite or undefined right-hand side"):
        spec.compile(DATA).with_data({"need": [1, np.inf, 1]})
