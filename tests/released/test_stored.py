"""What the release stored still opens and resumes."""

import json
import shutil

import pytest

import orlop as ol
from tests.released.frozen.programs import PROGRAMS, WORK
from tests.released.reading import FROZEN, readout

EXPECTED = json.loads((FROZEN / "expected.json").read_text(encoding="utf-8"))


def assert_holds(found, expected, place):
    """A result may have gained attributes, but has lost and changed none."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{place} has lost {key}"
            assert_holds(found[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        for number, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    else:
        assert found == expected, place


@pytest.mark.parametrize("name", EXPECTED["results"])
def test_a_saved_result_reads_as_it_did(name):
    assert_holds(readout(ol.load(FROZEN / "results" / f"{name}.orlop")), EXPECTED["results"][name], name)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_checkpoint_resumes_without_redoing_its_work(name, tmp_path):
    program, expected = PROGRAMS[name][0], EXPECTED["programs"][name]
    WORK.start()
    answer = program(shutil.copytree(FROZEN / "checkpoints" / name, tmp_path / "resumed"))
    left = WORK.done
    assert expected["answer"] is None or answer == pytest.approx(expected["answer"], rel=1e-4)
    if left > expected["work_left"]:  # The algorithm has changed, so its own fresh run is the measure.
        WORK.start()
        program(tmp_path / "fresh")
        assert left < WORK.done
