"""Running a page of the manual from top to bottom, in a scratch folder with a copy of examples/.

A `python` block runs in the page's one namespace. A block whose fence says `title="FILE"` is saved as that
file instead. Each `orlop` line of a `sh` block runs too, and must exit with 0 or with the code of a comment
`# exits with N`. A `sh` block's other lines may only install and test, and .ci/run runs those. A `text` or
`json` block with no title shows what the block before it printed.

The manual of release 0.1.0 skips a block that says `no-run`, and runs only the commands of WITH_COMMANDS.
"""

import io
import json
import re
import shlex
import shutil
import sys
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.cli.running import orlop

WITH_COMMANDS = ("README.md", "docs/tutorial.md", "docs/command.md")


@dataclass(frozen=True)
class Page:
    """`root` holds README.md, docs/ and examples/."""

    root: Path
    name: str
    every_command: bool = False

    def __str__(self):
        return self.name

    @property
    def path(self):
        return self.root / self.name

    def tokens(self):
        return MarkdownIt().parse(self.path.read_text(encoding="utf-8"))

    def fences(self):
        return [each for each in self.tokens() if each.type == "fence" and "no-run" not in each.info.split()]

    def commands(self, fence):
        return command_lines(fence) if self.every_command or self.name in WITH_COMMANDS else []

    def run(self):
        namespace, printed = {"__name__": "__main__"}, ""
        for fence in self.fences():
            if saved := re.search(r'title="(.+?)"', fence.info):
                Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(saved[1]).write_text(fence.content, encoding="utf-8")
            elif fence.info.startswith("python"):
                with redirect_stdout(io.StringIO()) as out:
                    # The blank lines make an error name its line in the page.
                    exec(compile("\n" * (fence.map[0] + 1) + fence.content, self.path, "exec"), namespace)
                printed = out.getvalue()
            elif fence.info in ("text", "json") and self.every_command:
                assert_shown(fence, printed)
            if lines := self.commands(fence):
                printed = "".join(run_command(line.replace(" NAME ", " lifecycle ")) for line in lines)


def pages(root, every_command=False):
    paths = [path for each in ("*.md", "docs/**/*.md", "examples/*.md") for path in sorted(root.glob(each))]
    return [Page(root, path.relative_to(root).as_posix(), every_command) for path in paths]


def runnable(pages):
    for page in pages:
        lines = [line for fence in page.fences() for line in page.commands(fence)]
        if lines or any(fence.info.startswith("python") for fence in page.fences()):
            marks = [pytest.mark.slow] * any("study run" in line for line in lines)
            yield pytest.param(page, marks=marks, id=page.name)


def command_lines(fence):
    if fence.info.split()[:1] != ["sh"]:
        return []
    return [line for line in fence.content.replace("\\\n", " ").splitlines() if line.startswith("orlop ")]


def words(line):
    return shlex.split(line.partition(" > ")[0], comments=True)[1:]


def run_command(line):
    run = orlop(*words(line))
    expected = re.search(r"# exits with (\d+)", line)
    assert run.code == (int(expected[1]) if expected else 0), f"{line}\n{run.out}{run.err}"
    return run.out


def assert_shown(fence, printed):
    """Times differ from run to run, and a page may leave lines out."""
    if fence.info == "json":
        assert json.loads(fence.content) | {"seconds": 0} == json.loads(printed) | {"seconds": 0}
    else:
        lines = [line.split() for line in printed.splitlines()]
        shown = [line.split() for line in fence.content.splitlines() if "seconds" not in line]
        assert [line for line in shown if line not in (*lines, ["..."])] == [], printed


@contextmanager
def at_a_prompt(root, folder):
    """`folder` is current and importable, as it is for a user, and has the examples of `root`."""
    shutil.copytree(root / "examples", folder / "examples")
    # Examples that another test imported may be those of another root.
    hidden = {name: sys.modules.pop(name) for name in list(sys.modules) if _is_example(name)}
    before = set(sys.modules)
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.syspath_prepend(folder)
            yield
    finally:
        added = {name: sys.modules[name] for name in set(sys.modules) - before}
        for name, module in added.items():
            if _is_example(name) or str(folder) in repr(module):
                del sys.modules[name]
        sys.modules.update(hidden)


def _is_example(module):
    return module.partition(".")[0] == "examples"
