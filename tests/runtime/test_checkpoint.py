import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import orlop as ol
from orlop.runtime.checkpoint import Checkpoint
from orlop.runtime.fingerprint import fingerprint
from tests.decomposition.epsilon_constraint.cases import Spoiling, choose_one, found

OPTIONS = [(0, 3), (1, 1), (3, 0), (2, 2)]
SAMPLE = Path(__file__).with_name("checkpoint-v1")


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "saved"))


def test_version_1_resumes_with_no_solve(saved):
    watch = Spoiling()
    front = ol.epsilon_constraint(choose_one(OPTIONS), exact=True, solver=watch, checkpoint=saved)
    assert found(front) == set(OPTIONS[:3]) and front.complete
    assert not watch.calls and len(front.history) == 4


def test_records_keep_their_values_and_any_name(tmp_path):
    store = Checkpoint(tmp_path, "driver", choose_one(OPTIONS), {})
    names = ["../up", ".hidden", "a/b c%", "ünï"]
    for name in names:
        store.save(name, {"bound": -np.inf, "count": np.int64(3), "parts": [np.arange(3), None, name]})
    assert store.names() == sorted(names) and store.load("other") is None
    record = store.load("../up")
    assert (record["bound"], record["count"], record["parts"][1:]) == (-np.inf, 3, [None, "../up"])
    assert record["parts"][0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("options", "keywords", "words"),
    [
        ([(0, 3), (1, 1), (3, 0), (2, 9)], {"exact": True}, "different model"),
        (OPTIONS, {"exact": True, "objectives": ["z1", "z0"]}, "different model"),
        (OPTIONS, {"points": 4}, "different settings: exact, points"),
    ],
)
def test_another_run_is_refused_and_nothing_is_lost(saved, options, keywords, words):
    before = {path: path.read_bytes() for path in saved.rglob("*.*")}
    with pytest.raises(ol.DataError, match=words):
        ol.epsilon_constraint(choose_one(options), **keywords, checkpoint=saved)
    assert before == {path: path.read_bytes() for path in saved.rglob("*.*")}


def edit_manifest(**changes):
    def edit(folder):
        manifest = folder / "checkpoint.json"
        manifest.write_text(json.dumps(json.loads(manifest.read_text()) | changes))

    return edit


def first_record(folder):
    return min((folder / "records").iterdir())


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (edit_manifest(version=2), "version 2, newer"),
        (edit_manifest(driver="benders"), "written by benders"),
        (lambda folder: (folder / "checkpoint.json").write_text("[1"), "is damaged"),
        (lambda folder: (folder / "checkpoint.json").unlink(), "lost its checkpoint.json"),
        (
            lambda folder: first_record(folder).write_bytes(first_record(folder).read_bytes()[:60]),
            "is damaged",
        ),
        (lambda folder: np.savez(first_record(folder), json=np.array([{}], object)), "is damaged"),
    ],
)
def test_a_damaged_checkpoint_is_named(saved, damage, words):
    damage(saved)
    with pytest.raises(ol.DataError, match=words):
        ol.epsilon_constraint(choose_one(OPTIONS), exact=True, checkpoint=saved)


def test_what_a_kill_leaves_half_written_is_ignored(saved):
    (saved / "records" / ".0a1b2c3d-solve%2000000009.npz").write_bytes(b"PK")
    with (saved / "history.jsonl").open("a") as history:
        history.write('\n{"status": "opt')
    front = ol.epsilon_constraint(choose_one(OPTIONS), exact=True, checkpoint=saved)
    assert front.complete and len(front.history) == 4


def test_a_fingerprint_follows_labels_bounds_and_a_black_box_s_data():
    def compiled(labels=("a", "b"), most=1, gain=2, doc=""):
        spec = ol.Spec(doc=doc)
        i = spec.set("item", labels)
        x = spec.var("x", i, lb=0, ub=most, doc=doc)
        outputs = spec.black_box("box", lambda x, k: {"y": k * x.sum()}, [x, spec.param("k")], {"y": ()})
        spec.minimize("goal", outputs["y"])
        return fingerprint(spec.compile({"k": gain}))

    assert compiled() == compiled(doc="other words")
    assert len({compiled(), compiled(labels=("b", "a")), compiled(most=2), compiled(gain=3)}) == 4
