"""Whatever is given, the outcome is data or a DataError."""

import contextlib
import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.data.plant import DATA, FILES, contents, folder, loaded

pytestmark = pytest.mark.filterwarnings("ignore")

ATOMS = st.sampled_from(
    [
        "a",
        "b",
        "",
        "site",
        "week",
        "value",
        0,
        1,
        2,
        1.5,
        10**400,
        np.nan,
        np.inf,
        None,
        pd.NA,
        True,
        b"a",
        ol.AFTER,
        datetime.date(2024, 1, 1),
    ]
)
VALUES = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(ATOMS | st.tuples(ATOMS, ATOMS), inner, max_size=3)
    ),
    max_leaves=6,
)
PIECES = st.sampled_from([*',;\t\n"ab1. ', "site", "other", "week", "value", "rate", "opens", "1/2/2024", ""])


@settings(max_examples=150)
@given(st.sampled_from([*DATA, "table"]), VALUES, st.sampled_from([None, pd.Series, pd.DataFrame, np.array]))
def test_any_object(name, value, wrapper):
    with contextlib.suppress(Exception):
        value = wrapper(value)
    with contextlib.suppress(ol.DataError):
        assert list(contents(loaded([DATA, {name: value}]))) == list(loaded(DATA).by_name)


@settings(max_examples=100)
@given(
    st.sampled_from(list(FILES)),
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 9), PIECES), max_size=4),
)
def test_any_edit_of_a_file(tmp_path, name, edits):
    text = FILES[name]
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(ol.DataError):
        assert list(contents(loaded(folder(tmp_path, **{name: text})))) == list(loaded(DATA).by_name)
