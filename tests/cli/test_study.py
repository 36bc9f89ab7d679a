"""`orlop study`, on a study made for the test and on the real ones' files."""

import subprocess
import sys
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import orlop as ol
from orlop.cli import study as command
from orlop.formulations.base import Outcome, Study
from tests.cli.running import ROOT, orlop

NAMES = sorted(path.parent.name.replace("_", "-") for path in ROOT.glob("orlop/formulations/*/study.py"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """The requests that a study named toy has had."""
    requests = []
    (tmp_path / "own.csv").write_text("own\n1.500\n")
    inputs = ol.Spec("Inputs")
    inputs.param("own")
    inputs.param("given", default=0)

    def run(request):
        requests.append(request)
        data = inputs.compile([tmp_path / "own.csv", *request.data]).data
        figure = Figure()
        figure.subplots().set_title(r"$\undefined$")
        summary = {"status": request.case, "total": data["own"] + data["given"], "odd": np.float32("inf")}
        return Outcome(summary, {"plan": pd.DataFrame({"a": [1, 2]})}, {"chart": figure}, inputs, ["A note."])

    files = {
        "spec.py": "# text",
        "data/own.csv": tmp_path / "own.csv",
        "data/b.csv": pd.DataFrame({"b": [3]}),
    }
    made = Study("toy", "A toy", {"optimal": "Works", "unknown": "Does not"}, run, lambda case: files)
    monkeypatch.setattr(command, "load_study", lambda name: made)
    monkeypatch.chdir(tmp_path)
    return requests


def test_a_run_writes_to_results_and_says_so(toy, tmp_path):
    run = orlop("study", "run", "toy", "--report", "toy.html")
    assert run.code == 0 and "Wrote results/toy" in run.out.replace("\\", "/") and "A note." in run.out
    assert {path.name for path in tmp_path.glob("results/toy/*")} == {"plan.csv", "chart.png", "summary.json"}
    assert "<math" in (tmp_path / "toy.html").read_text(encoding="utf-8")
    assert (toy[0].case, toy[0].solver, toy[0].workers, toy[0].seed) == ("optimal", None, None, None)


def test_flags_reach_the_study_and_its_status_sets_the_exit_code(toy, tmp_path):
    flags = ("--case", "unknown", "--solver", "scip", "--gap", "0", "--workers", "2", "--seed", "0")
    run = orlop("study", "run", "toy", *flags, "--out", "toy.xlsx", "--json")
    assert (run.code, run.json["odd"], run.json["files"]) == (1, None, ["toy.xlsx", "toy-chart.png"])
    assert (toy[0].solver, toy[0].gap, toy[0].workers, toy[0].seed) == ("scip", 0, 2, 0)
    assert "optimal, unknown" in orlop("study", "run", "toy", "--case", "other").err


def test_reading_options_hold_for_the_users_files_only(toy, tmp_path):
    (tmp_path / "given.csv").write_text('given\n"2,250"\n')
    assert (
        orlop("study", "run", "toy", "--data", "given.csv", "--decimal", ",", "--json").json["total"] == 3.75
    )


def test_copy_never_overwrites(toy, tmp_path):
    assert orlop("study", "copy", "toy", "mine").code == 0
    assert pd.read_csv(tmp_path / "mine" / "data" / "b.csv").b.tolist() == [3]
    (tmp_path / "mine" / "spec.py").unlink()
    (tmp_path / "mine" / "data" / "own.csv").write_text("edited")
    run = orlop("study", "copy", "toy", "mine")
    assert run.code == 2 and "own.csv exists" in run.err
    assert (tmp_path / "mine" / "data" / "own.csv").read_text() == "edited"
    assert not (tmp_path / "mine" / "spec.py").exists()


def test_an_unknown_study_gets_a_suggestion():
    run = orlop("study", "run", NAMES[0] + "x")
    assert run.code == 2 and f"Did you mean {NAMES[0]!r}" in run.err


def test_other_packages_register_studies_and_a_broken_one_harms_no_other(tmp_path, monkeypatch):
    module = """
        from orlop.extend import Study, StudyOutcome
        GOOD = Study("fleet", "Mine", {"one": "A case"}, lambda _: StudyOutcome({"status": "optimal"}), dict)
        EMPTY = Study("empty", "No case", {}, dict, dict)
    """
    (tmp_path / "outside_studies.py").write_text(dedent(module))
    (tmp_path / "outside-1.dist-info").mkdir()
    (tmp_path / "outside-1.dist-info" / "METADATA").write_text("Name: outside\nVersion: 1\n")
    points = {"my_own": "GOOD", "fleet": "GOOD", "absent": "NONE", "other": "Study", "empty": "EMPTY"}
    lines = ["[orlop.studies]", *(f"{name} = outside_studies:{value}" for name, value in points.items())]
    (tmp_path / "outside-1.dist-info" / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)

    listed = orlop("study", "list", "--json").json
    assert [study["name"] for study in listed["studies"]] == [*NAMES, "my-own"]
    assert [study["title"] for study in listed["studies"]].count("Mine") == 1
    assert orlop("study", "run", "my-own").code == 0 and (tmp_path / "results" / "my-own").is_dir()
    for name, cause in (("absent", "does not load"), ("other", "is not a Study"), ("empty", "needs cases")):
        run = orlop("study", "run", name)
        assert run.code == 2 and cause in run.err and cause in listed["broken"][name]


def test_list_needs_no_extra():
    script = """
        import sys
        extras = "gurobipy mip pyomo cvxpy pyscipopt pymoo sklearn moorpy rainflow distributed dask pyarrow"
        sys.modules.update(dict.fromkeys(extras.split()))
        from orlop.cli import main
        sys.exit(main(["study", "list"]))
    """
    done = subprocess.run([sys.executable, "-c", dedent(script)], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    assert [line.partition(":")[0] for line in done.stdout.splitlines()[:-1] if line[:1].strip()] == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_copy_of_each_study_is_a_spec_that_shows_and_compiles(name, tmp_path):
    assert orlop("study", "copy", name, tmp_path).code == 0
    data = tmp_path / "spec-data" if (tmp_path / "spec-data").is_dir() else tmp_path / "data"
    run = orlop("check", tmp_path / "spec.py", "--data", data)
    assert run.code == 0, run.err
    run = orlop("show", tmp_path / "spec.py")
    assert run.code == 0 and "## Variables" in run.out, run.err
