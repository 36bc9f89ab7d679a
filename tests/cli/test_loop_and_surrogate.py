import pandas as pd
import pytest

from tests.cli.running import orlop

SHOP = """
import numpy as np
import orlop as ol

spec = ol.Spec("Shop")
order = spec.var("order", lb=0, ub=12)
spec.constraint("cover", order >= spec.param("wanted", default=0))
spec.minimize("cost", order)

class world:
    extra = 0
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
    def observe(self):
        return {"wanted": self.random.integers(1, 9) + self.extra}
    def apply(self, plan):
        return {"ordered": plan["order"]}

class careful(world):
    extra = 2

class greedy(world):
    extra = 20
"""
BOX = """
import orlop as ol

spec = ol.Spec("Box")
x = spec.var("x", lb=0, ub=1)
box = spec.black_box("box", lambda x: {"miss": (x - 0.3) ** 2}, inputs=[x], outputs={"miss": ()})
spec.minimize("loss", box["miss"])
"""


def test_a_loop_runs_once_or_compares_worlds(tmp_path):
    spec = tmp_path / "spec.py"
    spec.write_text(SHOP)
    once = orlop("loop", spec, "--steps", 3, "--json").json
    assert once["total_ordered"] == sum(row["ordered"] for row in once["log"]) > 0 and once["steps"] == 3
    both = orlop(
        "loop", spec, "--steps", 3, "--seeds", 3, "--world", "world", "--world", "careful", "--json"
    ).json
    assert (both["differences"][0]["ordered"], both["differences"][0]["ordered_ci"]) == pytest.approx((6, 0))
    stuck, unnamed = (orlop("loop", spec, "--steps", 3, "--world", name) for name in ("greedy", "none"))
    assert stuck.code == 1 and "fallback(model)" in stuck.out
    assert unnamed.code == 2 and "no class or function named none" in unnamed.err


def test_a_surrogate_search_gives_a_point_or_a_front(tmp_path):
    spec, flags = tmp_path / "spec.py", ("--budget", 12, "--batch", 3, "--option", "budget=200", "--json")
    spec.write_text(BOX)
    found = orlop("surrogate", spec, *flags, "--out", tmp_path / "out").json
    assert found["objective"] < 1e-3 and found["runs"] == len(pd.read_csv(tmp_path / "out/history.csv")) <= 12
    spec.write_text(BOX + 'spec.minimize("size", x)')
    front = pd.DataFrame(orlop("surrogate", spec, *flags).json["front"])
    assert len(front) > 1 and list(front["loss"]) == pytest.approx((front["size"] - 0.3) ** 2)


def test_a_campaign_is_kept_in_a_file_of_runs(tmp_path):
    spec, runs, out = tmp_path / "spec.py", tmp_path / "runs.csv", tmp_path / "out"
    spec.write_text(BOX.replace("(x - 0.3) ** 2", "1 / 0"))
    words = "surrogate", spec, "--runs", runs, "--budget", 10, "--batch", 3, "--option", "budget=200"
    made = []
    while (ran := orlop(*words, "--out", out, "--json")).code == 0 and ran.json["runs_to_make"]:
        asked = pd.read_csv(out / "next_runs.csv")
        assert list(asked) == ["x", "miss"]
        made.append(asked.assign(miss=(asked["x"] - 0.3) ** 2))
        made[0].loc[0, "miss"] = None
        pd.concat(made).to_csv(runs, sep=";", decimal=",", index=False)
    assert ran.code == 0, ran.err
    assert ran.json["runs"] == 10 and ran.json["objective"] == pytest.approx(pd.concat(made)["miss"].min())
    assert ran.json["objective"] < 1e-3
    runs.write_text("x,miss\n0.5,0.04\n0.6,oops\n")
    assert "Run 3 has miss = 'oops'" in orlop(*words).err


def test_runs_with_an_accent_apart_or_an_empty_cell(tmp_path):
    spec, runs = tmp_path / "spec.py", tmp_path / "runs.csv"
    spec.write_text(BOX + 'spec.choice("kind", of=spec.set("steel", ["doux", "tremp\\xe9"]))\n')
    words = "surrogate", spec, "--runs", runs, "--out", tmp_path / "out"
    runs.write_text("x,kind,miss\n0.5,trempe\u0301,0.04\n", encoding="utf-8")
    assert orlop(*words, "--json").json["objective"] == 0.04
    for row, name in ((",doux,1", "x"), ("0.5,,1", "kind")):
        runs.write_text(f"x,kind,miss\n0.1,doux,2\n{row}\n")
        assert f"Run 3 has no value for {name}." in orlop(*words).err
