import contextlib
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlop as ol
from tests.data.plant import DATA, contents, loaded

pytestmark = pytest.mark.filterwarnings("ignore::orlop.DataNotice")

CLEAN = contents(loaded(DATA))
PLANT = {
    "sites": "param : site : capacity opens := b 20 . 'a' 1e1 2;",
    "week": "set week := 1, 2, 3; # three",
    "demand": "param demand : 1 2 3 := a 4 5 1234.5 b 1.5 2 3;",
    "rest": "set road := (a,b); set coastal := a; /* ; */ param rate := .25;",
}


def dat(folder, **changed):
    (folder / "plant.dat").write_text("\n".join(["data;", *(PLANT | changed).values(), "end;"]))
    return folder / "plant.dat"


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"demand": "param demand (tr) : a b := 1 4 1.5 2 5 2 3 1234.5 3;"},
        {"demand": "param demand : 1 2 := a 4 5 b 1.5 2 : 3 := a 1234.5 b 3;"},
        {"demand": "param demand default 3 := [a,*] 1 4 2 5 3 1234.5 [*,1] b 1.5 [b,2] 2;"},
        {"demand": "param demand := (a,1) 4 a 2 5, a 3 1234.5, b 1 1.5 b 2 2 b 3 3;", "week": ""},
        {"rest": "set road : a b := a - + b - -; set coastal := a; param rate 0.25; param x := [1,*] 2 3;"},
        {"rest": "set road[a] := b; set road[b] := ; set coastal a; param rate default 0.25;"},
        {"rest": "set road := (*,b) a; set coastal := (a); param rate = 0.25;"},
    ],
)
def test_every_form(tmp_path, change):
    assert contents(loaded(dat(tmp_path, **change))) == CLEAN


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("param demand : 1 2 3 := a 4 5;", "line 4: a value in the row 'a'"),
        ("param demand := [a] 1;", "has 2 label"),
        ("param demand := a 1 x;", "line 4.*not 'x'"),
        ("param demand := c 1 1;", "'c' is not a member"),
        ("param demand := a 1 1 a 1 2;", "given twice"),
        ("set demand := a;", "is a param in the spec"),
        ("include other.dat;", "not 'include'"),
        ("param demand := 'a 1 1;", "a quote is never closed"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, demand, words):
    with pytest.raises(ol.DataError, match=words):
        loaded(dat(tmp_path, demand=demand))


PIECES = [
    *"[]()*:;,.+-#'\"\n ",
    ":=",
    "(tr)",
    "/*",
    " default ",
    " param ",
    " set ",
    " a ",
    " 1 ",
    " road ",
    " rate ",
    "",
]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 220), st.integers(0, 9), st.sampled_from(PIECES)), max_size=5))
def test_any_edit_gives_data_or_an_error(tmp_path, edits):
    path = dat(tmp_path)
    text = path.read_text()
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path.write_text(text)
    with contextlib.suppress(ol.DataError):
        assert list(contents(loaded(path))) == list(CLEAN)


# For each of GLPK's examples: its relations and its parameters, with the set of each index.
DECLARED = {
    "transp": ("", "a:I b:J d:I,J f:"),
    "diet": ("", "b:N a:F,N"),
    "prod": ("", "pt:prd pc:prd iinv:prd hc:time dem:prd,more pro:prd,more first: last:"),
    "dist": ("", "sc:dctr,whse msr:dctr,whse ds:prd,whse pt:prd,fact dsr:dctr huge:"),
    "egypt": (
        "p_except:plant,commod",
        "cf75:region,c_final io:commod,proc util:unit,proc p_pr:plant,c_raw p_imp:commod dcap:plant,unit "
        "road:region,center rail_half:plant,plant impd_barg:plant",
    ),
    "train": (
        "links:cities,cities schedule:cities,time,cities,time",
        "dist_table:cities,cities demand:cities,time,cities,time",
    ),
    "tsp": ("E:V,V", "c:V,V n:"),
}


def declared(name):
    spec, indices = ol.Spec(name), {}
    for declare, listed in zip((spec.relation, spec.param), DECLARED[name], strict=True):
        for symbol, _, sets in (each.partition(":") for each in listed.split()):
            own = []
            for each in filter(None, sets.split(",")):
                if each not in indices:
                    indices[each] = spec.set(each)
                key = f"{each}_2" if any(one is indices[each] for one in own) else each
                if key not in indices:
                    indices[key] = indices[each].alias(key)
                own.append(indices[key])
            declare(symbol, *own)
    return spec, indices


def optimum(name, data):
    spec = ol.Spec(name)
    if name == "tsp":
        i = spec.set("V")
        j = i.alias("V_2")
        arc, c = spec.relation("E", i, j), spec.param("c", i, j)
        x, flow = spec.binary("x", arc), spec.var("flow", arc, lb=0)
        spec.constraint("leave", ol.sum(x[i, j], over=j) == 1, forall=i)
        spec.constraint("enter", ol.sum(x[i, j], over=i) == 1, forall=j)
        spec.constraint("carry", flow[i, j] <= 15 * x[i, j], forall=arc)
        spec.constraint("drop", ol.sum(flow[j, i] - flow[i, j], over=j) == 1, forall=i, where=i != i.first)
        spec.minimize("length", ol.sum(c[i, j] * x[i, j], over=arc))
    elif name == "diet":
        f, n = spec.set("F"), spec.set("N")
        a, b, x = spec.param("a", f, n), spec.param("b", n), spec.var("x", f, lb=0)
        spec.constraint("need", ol.sum(a[f, n] * x[f], over=f) == b[n], forall=n)
        spec.minimize("cost", ol.sum(x[f], over=f))
    else:
        i, j = spec.set("I"), spec.set("J")
        a, b, d, x = spec.param("a", i), spec.param("b", j), spec.param("d", i, j), spec.var("x", i, j, lb=0)
        spec.constraint("supply", ol.sum(x[i, j], over=j) <= a[i], forall=i)
        spec.constraint("demand", ol.sum(x[i, j], over=i) >= b[j], forall=j)
        spec.minimize("cost", ol.sum(spec.param("f") * d[i, j] / 1000 * x[i, j], over=(i, j)))
    return ol.solve(spec.compile(data), gap=0).objective


@pytest.mark.public
@pytest.mark.parametrize("name", DECLARED)
def test_glpks_examples(public, name):
    path = public / "gmpl" / f"{name}.dat"
    data = declared(name)[0].compile(path).data
    answers = pd.read_csv(public / "gmpl" / "answers.csv").query("file == @path.name")
    assert len(answers) >= 4
    for quantity, value in zip(answers["quantity"], answers["value"], strict=True):
        symbol, labels = re.search(r"(\w+)(?:\[(.*)\])?\)?$", quantity).groups()
        key = tuple(
            each.strip("'") if "'" in each else int(each)
            for each in (labels or "").split(",")
            if each and "sum" not in quantity
        )
        if quantity == "optimum":
            found = optimum(name, path)
        elif quantity.startswith("card"):
            found = sum(not key or each[0] == key[0] for each in data[symbol])
        elif quantity.startswith("sum"):
            found = data[symbol].sum()
        else:
            found = data[symbol][key if len(key) > 1 else key[0]] if key else data[symbol]
        assert found == pytest.approx(value, rel=1e-9), quantity
