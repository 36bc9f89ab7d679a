"""What the benchmarks share."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def public(folder: str) -> Path:
    """A folder of public cases, which are kept beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / folder
    if not path.is_dir():
        raise SystemExit(f"This benchmark needs the public cases in ../shared/data/{folder}.")
    return path


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """What `work` returns, and the seconds that it took."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def touch_memory(scale: int = 1) -> None:
    """A virtual machine may hand idle pages back to its host, and then pays ten times over to use them."""
    np.ones(scale * 10**8)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(str(cell) for cell in row)} |", flush=True)
    print()
