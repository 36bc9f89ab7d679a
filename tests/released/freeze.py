"""Write frozen/ with the code of a release. README.md says how to run it."""

import inspect
import json
import pkgutil
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
from frozen import programs, study_runs
from markdown_it import MarkdownIt
from reading import FROZEN, flags, parameters, readout, study_model

import orlop as ol
from orlop.cli import main

SHOWN_IN_THE_MANUAL = [
    "orlop.backends.live.LiveSolver",
    *(f"orlop.backends.protocol.{name}" for name in ("Backend", "Capabilities", "Outcome", "Registration")),
    *(f"orlop.backends.protocol.{name}" for name in ("Request", "Settings")),
    "orlop.decomposition.run.Run",
    "orlop.decomposition.run.pack",
    "orlop.model.solution.checked_solution",
]
# For each study, the labels that stay in a column of that name, and columns set to one value.
KEPT = {
    "calibration": {},
    "fleet": {"day": range(1, 11), "month": ["Jan"], "turbine": [0, 1]},
    "lifecycle": {"hour": pd.date_range("2016-01-01", periods=7 * 24, freq="h").astype(str)},
    "mooring": {},
    "queue-time": {"job": [1, 2, 3]},
    "tidal-layout": {"row": [1, 2, 3], "column": [1, 2, 3]},
    "yaw-maintenance": {"turbine": ["T5"], "scenario": [1], "yaw": [0, 5]},
}
SET = {"lifecycle": {"days": 7, "turbines": 1, "hours": 6, "waveheight": 1, "windspeed": 8}}


def manual(release):
    """Copy the code of each page, and return the text of them all."""
    texts = []
    for path in [release / "README.md", *sorted(release.glob("docs/**/*.md"))]:
        texts.append(path.read_text(encoding="utf-8"))
        fences = [each for each in MarkdownIt().parse(texts[-1]) if each.type == "fence"]
        code = [each for each in fences if re.match("python|sh|.*title=", each.info)]
        blocks = [f"```{each.info}\n{each.content}```\n" for each in code]
        if blocks:
            copy = FROZEN / "manual" / path.relative_to(release)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text("\n".join(blocks), encoding="utf-8")
    shutil.copytree(release / "examples", FROZEN / "manual/examples", ignore=shutil.ignore_patterns("__py*"))
    return "\n".join(texts)


def interface(text):
    """The exported names, those that the manual imports, and the members of each class that it mentions."""
    names = {}
    for path in [*(f"orlop.{name}" for name in ol.__all__), *SHOWN_IN_THE_MANUAL]:
        value = pkgutil.resolve_name(path)
        names[path] = None
        with suppress(TypeError, ValueError):
            names[path] = [each for each in parameters(value) if not each[0].startswith("_")]
        for name, member in vars(value).items() if inspect.isclass(value) else ():
            if not name.startswith("_") and re.search(rf"[.`]{name}[`(]|\.{name}\b", text):
                names[f"{path}.{name}"] = parameters(member) if inspect.isfunction(member) else None
    return {"names": names, "flags": flags()}


def study(name):
    folder = FROZEN / "studies" / name
    (folder / "data").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        main(["study", "copy", name, scratch])
        shutil.copy(copy / "spec.py", folder)
        for path in list(copy.glob("spec-data/*.csv")) or copy.glob("data/*.csv"):
            table = pd.read_csv(path)
            for column in table.columns.intersection(list(KEPT[name])):
                table = table[table[column].isin(KEPT[name][column])]
            table = table.assign(**{c: value for c, value in SET.get(name, {}).items() if c in table})
            table.to_csv(folder / "data" / path.name, index=False, float_format="%.6g")
    model = study_model(folder)
    if name not in ("calibration", "mooring", "tidal-layout"):
        solution = ol.solve(model, gap=0)
        assert solution.status == "optimal", (name, solution)
        return {"objective": solution.objective}
    solution = ol.solve(model, "ga", objective=model.objective.name, options={"budget": 200})
    assert solution.status == "feasible", (name, solution)
    decided = [block for block in model.columns.blocks if block.role in ("declared", "choice")]
    point = {
        b.name: solution.point[model.columns.blocks.span(b.name)].reshape(b.shape).tolist() for b in decided
    }
    return {"objective": solution.objective, "point": point}


def checkpoint(name, program, limit):
    folder = FROZEN / "checkpoints" / name
    programs.WORK.start(limit)
    with suppress(KeyboardInterrupt):
        program(folder)
    with tempfile.TemporaryDirectory() as scratch:
        programs.WORK.start()
        answer, fresh = program(Path(scratch, "fresh")), programs.WORK.done
        programs.WORK.start()
        program(shutil.copytree(folder, Path(scratch, "resumed")))
    left = programs.WORK.done
    assert left < fresh and (left or limit is None), (name, left, fresh)
    return {"answer": answer, "work": fresh, "work_left": left}


def result(name, value):
    path = FROZEN / "results" / f"{name}.orlop"
    path.parent.mkdir(exist_ok=True)
    ol.save(value, path)
    return readout(ol.load(path))


def write(name, sections):
    """JSON with a line for each entry."""
    parts = [
        f'"{title}": {{\n'
        + ",\n".join(f' "{key}": {json.dumps(v, default=float)}' for key, v in entries.items())
        for title, entries in sections.items()
    ]
    (FROZEN / name).write_text("{" + "\n},\n".join(parts) + "\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    assert Path(ol.__file__).is_relative_to(release), "put the release on PYTHONPATH"
    for made in ("manual", "studies", "checkpoints", "results", "study_checkpoints"):
        shutil.rmtree(FROZEN / made, ignore_errors=True)
    write("interface.json", interface(manual(release)))
    expected = {
        "programs": {name: checkpoint(name, *how) for name, how in programs.PROGRAMS.items()},
        "results": {name: result(name, value) for name, value in programs.results().items()},
        "studies": {name: study(name) for name in KEPT},
        "study_runs": {
            name: run(FROZEN / "study_checkpoints" / name) for name, run in study_runs.RUNS.items()
        },
    }
    write("expected.json", expected)
