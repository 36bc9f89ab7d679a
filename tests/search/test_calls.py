"""The evaluation log, failures, hangs, workers and external commands."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orlop as ol
from orlop.model.command import Command
from tests.search.models import Counted, bowl, box, lowest

ROOT = Path(__file__).parents[2]


def search(model, budget=40, method="anneal", **options):
    return ol.solve(model, method, options={"budget": budget, **options})


KILLED = """
import os, signal, sys
from pathlib import Path
import orlop as ol
from tests.search.models import bowl, lowest

folder = Path(sys.argv[1])
seen = folder / "seen"
def simulate(x):
    if len(sys.argv) > 2 and len(seen.read_text().splitlines()) == 27:
        os.kill(os.getpid(), signal.SIGKILL)
    with seen.open("a") as file:
        print(x.tolist(), file=file)
    return bowl(x)
seen.touch()
print(ol.solve(lowest(simulate), "ga", options={"budget": 60, "checkpoint": folder}).objective)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_search_resumes_to_the_same_answer_and_repeats_nothing(tmp_path):
    def run(*more):
        command = [sys.executable, "-c", KILLED, tmp_path, *more]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)

    assert run("die").returncode == -signal.SIGKILL
    resumed = run()
    calls = (tmp_path / "seen").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 60
    assert float(resumed.stdout) == search(lowest(), 60, "ga").objective


@pytest.mark.parametrize("method", ["anneal", "pso"])
def test_ctrl_c_keeps_the_best_so_far_and_the_log(tmp_path, method):
    def pressing(x):
        if len(function.calls) == 20:
            raise KeyboardInterrupt
        return bowl(x)

    function = Counted(pressing)
    stopped = search(lowest(function), method=method, checkpoint=tmp_path)
    assert stopped.interrupted
    assert stopped.objective == bowl(np.array(function.calls[:19]))["height"].min()
    resumed = search(lowest(function), method=method, checkpoint=tmp_path)
    assert not set(function.calls[:19]) & set(function.calls[20:])
    assert resumed.history.equals(search(lowest(), method=method).history)


def test_other_parameters_do_not_read_the_log(tmp_path):
    spec = ol.Spec()
    x, lift = spec.var("x", lb=0, ub=1), spec.param("lift")
    spec.minimize("level", spec.black_box("f", lambda x, lift: {"y": x + lift}, [x, lift], {"y": ()})["y"])
    first, second = (search(spec.compile({"lift": each}), checkpoint=tmp_path) for each in (0, 5))
    assert second.objective == pytest.approx(first.objective + 5)


def test_an_edited_function_is_pointed_out(tmp_path):
    def simulate(x):
        return bowl(x)

    search(lowest(simulate), checkpoint=tmp_path)

    def simulate(x):
        return bowl(2 * x)

    with pytest.warns(UserWarning, match="was edited"):
        search(lowest(simulate), checkpoint=tmp_path)


def sample_simulator(n):
    raise AssertionError("every design is in the sample")


def test_the_version_1_sample_is_read_even_with_a_torn_last_line(tmp_path):
    shutil.copy(Path(__file__).parent / "evaluations-v1.jsonl", tmp_path / "evaluations.jsonl")
    with (tmp_path / "evaluations.jsonl").open("a") as file:
        file.write('{"box": "12')
    spec = ol.Spec()
    n = spec.integer("n", lb=0, ub=3)
    spec.maximize("total", spec.black_box("sample", sample_simulator, [n], {"y": ()})["y"])
    with pytest.warns(UserWarning, match="was edited"):
        found = search(spec.compile(), 400, checkpoint=tmp_path)
    assert (found.objective, found["n"]) == (9, 3)
    assert [text for text in found.history["failure"] if text] == ["y is nan."]
    search(lowest(), checkpoint=tmp_path)
    assert '{"box": "12' in (tmp_path / "evaluations.jsonl").read_text().splitlines()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": "orlop evaluations", "version": 2}', "version 2, newer"),
        ("x,y\n1,2", "not an Orlop evaluation log"),
        ('{"format": "orlop evaluations", "version": 1}\n{"box": "a", "inputs": 3}', "Line 2"),
    ],
)
def test_a_foreign_log_is_refused_and_left_alone(tmp_path, text, words):
    (tmp_path / "evaluations.jsonl").write_text(text)
    with pytest.raises(ol.DataError, match=words):
        search(lowest(), checkpoint=tmp_path)
    assert (tmp_path / "evaluations.jsonl").read_text() == text


@pytest.mark.parametrize("batch", [False, True])
def test_crashes_and_nans_are_recorded_and_the_search_goes_on(tmp_path, batch):
    def fragile(x):
        if (x[..., 0] > 0.7).any():
            raise RuntimeError("mesh folded")
        return {"height": np.where(x[..., 1] > 0.7, np.nan, bowl(x)["height"])}

    found = search(lowest(fragile, batch=batch), 300, checkpoint=tmp_path)
    assert found.objective == pytest.approx(1, abs=0.01)
    lines = [json.loads(line) for line in (tmp_path / "evaluations.jsonl").read_text().splitlines()[2:]]
    assert all(("failure" in line) == (max(line["inputs"]["x"]) > 0.7) for line in lines)
    failures = found.history.query("outcome == 'failed'")["failure"]
    assert {text[:14] for text in failures} == {"RuntimeError: ", "height is nan."}
    assert f"{len(failures)} of" in found.message


@pytest.mark.parametrize("budget", [10, 5000])
def test_a_function_that_never_works_is_an_error_and_is_tried_again_once_mended(tmp_path, budget):
    function = Counted(lambda x: {"height": x.nothing})
    with pytest.raises(ol.SolverError, match=r"failed on every design.*AttributeError.*nothing"):
        search(lowest(function), budget, checkpoint=tmp_path)
    assert len(function.calls) <= 50
    assert set(search(lowest(Counted(bowl)), 10, checkpoint=tmp_path).history["outcome"]) == {"feasible"}


def test_a_hang_and_a_dead_process_fail_only_their_own_design():
    def unruly(n):
        if n == 0:
            time.sleep(600)
        if n == 1:
            os._exit(3)
        return {"y": n}

    spec = ol.Spec()
    n = spec.integer("n", lb=0, ub=3)
    spec.minimize("level", spec.black_box("f", unruly, [n], {"y": ()})["y"])
    found = search(spec.compile(), 400, timeout=2, workers=2)
    assert found.objective == 2
    assert list(found.history["outcome"]).count("failed") == 2


def test_an_executor_gives_the_same_search():
    with ThreadPoolExecutor(3) as executor:
        shared = search(lowest(batch=True), executor=executor)
    assert shared.history.equals(search(lowest()).history)


def test_labelled_outputs_are_matched_by_label_and_may_share_a_name_with_the_history():
    spec = ol.Spec()
    side, x = spec.set("side", members=["port", "starboard"]), spec.var("x", lb=1, ub=2)
    load = spec.black_box(
        "f", lambda x: {"load": pd.Series({"starboard": 10 * x, "port": x})}, [x], {"load": side}
    )
    spec.minimize("failure", load["load"]["port"])
    found = search(spec.compile())
    assert found.objective == found["x"] == found.history["failure"].min()
    assert not found.history["failure_"].any()


def test_a_fixed_design_that_fails_is_unknown():
    found = search(lowest(lambda x: {"height": 1 / 0}).fix({"x": 0.5}))
    assert found.status == "unknown" and "ZeroDivisionError" in found.message


def test_no_time_means_no_call():
    function = Counted(bowl)
    found = ol.solve(lowest(function), "ga", time_limit=0)
    assert (found.status, function.calls) == ("unknown", [])
    assert "time limit" in found.message


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import json, sys\n{code}", *arguments]


def test_a_command_is_a_black_box_and_no_shell_reads_its_arguments(tmp_path):
    trap = f"; touch {tmp_path / 'touched'} $(echo) *"
    code = "print('step 1'); print(json.dumps({'height': sum(json.load(sys.stdin)['x']) + len(sys.argv[1])}))"
    found = search(lowest(python(code, trap)), 8)
    assert found.objective == pytest.approx(found["x"].sum() + len(trap))
    assert not list(tmp_path.iterdir())
    with pytest.raises(ol.SpecError, match="list"):
        box("simulate --fast")


def test_a_command_may_use_files():
    code = "json.dump({'y': json.load(open(sys.argv[1][5:]))['x'][1]}, open(sys.argv[2], 'w'), indent=1)"
    assert Command(tuple(python(code, "--in={input}", "{output}")))(x=np.array([1.0, 2.5])) == {"y": 2.5}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (python("sys.exit('no licence')"), "status 1. no licence"),
        (python("print('done')"), "does not end in a JSON object"),
        (python("pass", "{output}"), "did not write"),
        (["no-such-simulator"], "Cannot run no-such-simulator"),
    ],
)
def test_a_failing_command_says_why(arguments, words):
    with pytest.raises(ol.SolverError, match=words):
        search(lowest(arguments), 1)


@pytest.mark.parametrize("method", ["ga", "surrogate"])
def test_a_stop_keeps_the_designs_that_the_first_of_two_boxes_has_finished(method):
    done = []

    def costly(x):
        if len(done) == 7:
            raise KeyboardInterrupt
        done.append(x)
        return {"drag": x**2}

    spec = ol.Spec("Two boxes")
    x = spec.var("x", lb=0, ub=1)
    drag = spec.black_box("flow", costly, inputs=[x], outputs={"drag": ()})["drag"]
    mass = spec.black_box("scales", lambda x: {"mass": 1 - x}, inputs=[x], outputs={"mass": ()})["mass"]
    spec.minimize("loss", drag + mass)
    model = spec.compile()
    found = ol.surrogate_search(model, initial=20) if method == "surrogate" else search(model, method="ga")
    assert found.interrupted and len(found.history) == 7
    assert found.objective == pytest.approx(min(each**2 + 1 - each for each in done))
