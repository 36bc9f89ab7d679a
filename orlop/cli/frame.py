"""The frame of every command: its arguments, its two streams, its errors and its exit code.

A command is a module with `configure(parser)` and `run(args) -> Found`. It imports nothing heavy at the
top, so that `--help` answers at once.
"""

import argparse
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from typing import Any, NoReturn

from orlop import __version__
from orlop.cli import output, terminal
from orlop.cli.found import Exit, Found
from orlop.cli.spec_file import explained
from orlop.cli.streams import close_stdout, data_notices, stdout_to_stderr
from orlop.errors import DataError, suggestion

# The module of a command has its name, with _ for -.
COMMANDS = {
    "solve": "solve a spec on its data, or an LP or MPS file",
    "check": "validate a spec and its data, and print sizes and ranges by block",
    "structure": "print the blocks of a model along each set, and the drivers that fit",
    "show": "print a spec as mathematics, in Markdown or LaTeX",
    "template": "write an empty workbook or CSV folder for a spec",
    "export": "write a model as an LP or MPS file",
    "solvers": "list the solvers, their versions and what they can do",
    "pareto": "find the trade-offs between a model's objectives",
    "benders": "solve by classical or combinatorial Benders decomposition",
    "roll": "solve a long horizon window by window",
    "regret": "find the decision whose worst regret over scenarios is least",
    "two-stage": "find the first stage that is best on average over scenarios",
    "multi-stage": "find how to decide stage by stage as the future shows itself",
    "sweep": "solve a model once for each scenario, and compare the results",
    "loop": "plan, act and plan again against a simulator, on one seed or many",
    "surrogate": "search a model whose black boxes are costly, on a surrogate of them",
    "study": "list, run or copy the studies that come with Orlop",
}

_EXIT_CODES = "exit codes: 0 a solution, 1 no solution, 2 bad input, 130 stopped with nothing found"


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse what is left over here, where the command's own flags are known."""
        parsed, left = super().parse_known_args(args, namespace)
        if left:
            near = suggestion(left[0], self._option_string_actions) if left[0].startswith("-") else ""
            raise DataError(f"{self.prog} does not take {left[0]}.{near} See {self.prog} --help.")
        return parsed, left

    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message[:1].upper()}{message[1:].rstrip('.')}. See {self.prog} --help.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        code = _run(words)
        sys.stdout.flush()
    except KeyboardInterrupt:  # while starting or printing
        return Exit.INTERRUPTED
    except BrokenPipeError:  # as in `orlop show spec.py | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED
    if argv is None and "--json" in words:
        close_stdout()
    return int(code)


def _run(words: list[str]) -> Exit:
    as_json = "--json" in words
    args = argparse.Namespace(out=None, report=None, data=[], spec=None)
    try:
        _parser(words).parse_args(words, args)
    except SystemExit:  # --help and --version
        return Exit.SOLUTION
    except DataError as error:
        return terminal.fail(str(error), Exit.BAD_INPUT, as_json)

    found = None
    try:
        with stdout_to_stderr(), ExitStack() as args.cleanup, data_notices() as notices:
            output.check_destinations(args)
            found = args.run(args)
            files = output.write(_noted(found, notices), args)
    except KeyboardInterrupt:
        return terminal.fail("Stopped by Ctrl-C.", Exit.INTERRUPTED, as_json, found)
    except (Exception, SystemExit) as error:
        message = explained(error, args.spec)
        if message is not None:
            return terminal.fail(message, Exit.BAD_INPUT, as_json, found)
        traceback.print_exc()
        return terminal.fail(f"This is a fault in Orlop: {error!r}", Exit.FAULT, as_json, found)
    terminal.show(_noted(found, notices) if as_json else found, files, as_json)
    return Exit(found.exit_code)


def _noted(found: Found, notices: list[str]) -> Found:
    """A terminal has had the notices already, but the report and the JSON object have not."""
    return replace(found, notes=[*notices, *found.notes])


def _parser(words: list[str]) -> _Parser:
    """The parser, with the flags of the named command only, so that no other command is imported."""
    parser = _Parser(
        prog="orlop",
        description="Write an optimisation model once, run it on any solver, decompose it with any driver.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"orlop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = next((word for word in words if not word.startswith("-")), None)
    if chosen is not None and chosen not in COMMANDS:
        raise DataError(f"There is no command {chosen!r}.{suggestion(chosen, COMMANDS)}")
    if not words:
        parser.print_help(sys.stderr)
    for name, purpose in COMMANDS.items():
        description = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"orlop.cli.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser
