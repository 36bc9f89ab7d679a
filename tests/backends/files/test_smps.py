"""SMPS files: a small newsvendor in each form, the public problems, and mutations."""

import random

import pandas as pd
import pytest

import orlop as ol

CORE = """NAME NEWS
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 L  DEMAND
COLUMNS
    BUY   COST 1   BUDGET 1
    BUY   STOCK -1
    SELL  COST -3  STOCK 1
    SELL  DEMAND 1
RHS  SIDES
    SIDES BUDGET 100 DEMAND 10
ENDATA
"""
TIME = "TIME NEWS\nPERIODS\n    BUY BUDGET NOW\n    SELL STOCK LATER\nENDATA\n"
EXPLICIT = (
    "TIME NEWS\nPERIODS EXPLICIT\n NOW\n LATER\nROWS\n BUDGET NOW\n STOCK LATER\n DEMAND LATER\n"
    "COLUMNS\n BUY NOW\n SELL LATER\nENDATA\n"
)
# Demand is 10 or 30 at even odds. Buying 30 gives 30 - 3 * 20.
FORMS = [
    "INDEP DISCRETE\n RHS DEMAND 10 LATER 0.5\n RHS DEMAND 30 LATER 0.5",
    "INDEP DISCRETE ADD\n RHS DEMAND 0 0.5\n RHS DEMAND 20 0.5\n SELL COST 1 0.5\n SELL COST -1 0.5",
    "INDEP DISCRETE MULTIPLY\n SIDES DEMAND 1 0.5\n SIDES DEMAND 3 0.5",
    "BLOCKS DISCRETE\n BL B LATER 0.5\n RHS DEMAND 99\n UP BND SELL 10\n BL B LATER 0.5\n UP BND SELL 30",
    "SCENARIOS DISCRETE\n SC A ROOT 0.5 NOW\n SC B A 0.5 LATER\n SELL DEMAND 0.33333333333",
]


def read(folder, form=FORMS[0], time=TIME, core=CORE):
    for ending, text in (("cor", core), ("tim", time), ("sto", f"STOCH NEWS\n{form}\nENDATA\n")):
        (folder / f"news.{ending}").write_text(text)
    return ol.read_smps(folder / "news")


@pytest.mark.parametrize("time", [TIME, EXPLICIT])
@pytest.mark.parametrize("form", FORMS)
def test_each_form(tmp_path, form, time):
    policy = ol.multi_stage(**read(tmp_path, form, time))
    assert (policy.objective, policy.solution["x"]["NOW", "BUY"]) == pytest.approx((-30, 30))


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("INDEP NORMAL\n RHS DEMAND 10 2", "news.sto, line 2: NORMAL"),
        ("INDEP DISCRETE\n RHS DEMAND 10 0.5", "add up to 0.5"),
        ("INDEP DISCRETE\n RHS DEMANDS 10 1", "line 3: .*DEMANDS"),
        ("INDEP DISCRETE\n SEL DEMAND 10 0.5\n RHS DEMAND 10 0.5", "line 3: .*'SEL'"),
        ("SCENARIOS\n SC B A 1 LATER", "parent 'A'"),
    ],
)
def test_bad_files(tmp_path, form, words):
    with pytest.raises(ol.DataError, match=words):
        read(tmp_path, form)


def test_a_tree_too_large_to_expand_is_read_and_refused(tmp_path):
    entries = ["RHS DEMAND", "RHS STOCK", "SELL COST", "SELL STOCK", "SELL DEMAND", "BUY STOCK"]
    problem = read(
        tmp_path, "INDEP DISCRETE\n" + "\n".join(f" {e} {k} 0.0005" for e in entries for k in range(2000))
    )
    with pytest.raises(ol.SolverError, match="64,000,000,000,000,000,000 outcomes"):
        ol.multi_stage(**problem)


def test_mutated_files_give_a_result_or_a_clear_error(tmp_path):
    draw, solved = random.Random(0), 0
    spare = [
        "",
        "\n",
        "\n ",
        "0",
        "-1",
        "1e999",
        "nan",
        "BL",
        "SC",
        "UP",
        "ROOT",
        "COST",
        "NOW",
        "BUY",
        "ENDATA",
        "é",
    ]
    for _ in range(400):
        texts = [draw.choice(FORMS), draw.choice([TIME, EXPLICIT]), CORE]
        at = draw.choice([0, 0, 0, 1, 1, 2])
        words = texts[at].replace("\n", " \n").split(" ")
        for _ in range(draw.randint(1, 2)):
            words[draw.randrange(len(words))] = draw.choice(spare + words)
        texts[at] = " ".join(words)
        try:
            solved += ol.multi_stage(**read(tmp_path, *texts)).status == "optimal"
        except ol.OrlopError:
            continue
    assert 20 < solved < 300


@pytest.mark.public
@pytest.mark.parametrize(
    "name",
    [
        "lands",
        "lands_3stage",
        "airlift",
        "pltexpA3_6",
        "sgpf5y3",
        "sizes3",
        "pgp2",
        "cep",
        "baa99",
        "app0110",
    ],
)
def test_the_public_problems(public, name):
    known = pd.read_csv(public / "smps" / "answers.csv", index_col=0).loc[name]
    problem = ol.read_smps(public / "smps" / f"{name}.sto")
    best = ol.multi_stage(**problem, gap=1e-4)
    assert best.objective == pytest.approx(known["highs_objective"], 1e-4 if known["integers"] else 1e-7)
    assert best.plan.model.size[:2] == (known["rows"], known["columns"])
    for method, gap in () if known["integers"] else (("sddp", 1e-6), ("hedging", 1e-3)):
        found = ol.multi_stage(**problem, method=method, gap=gap)
        assert (found.status, found.objective) == ("optimal", pytest.approx(best.objective, gap))
