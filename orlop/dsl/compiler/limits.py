"""How large a model may grow before it is refused."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from orlop.dsl.symbols import Declaration
from orlop.errors import DataError

# The most that compiling takes for one row, column or term, measured on the build benchmarks.
BYTES_PER_ENTRY = 100
ALWAYS_ROOM = 100_000
# Solvers number rows, columns and entries with 32 bits.
_MOST_ENTRIES = 2**31 - 1


class TooLarge(Exception):
    """Raised inside the compiler, where ordinary errors may be put off and tried again."""

    def __init__(self, entries: int) -> None:
        self.entries = entries


@cache
def _machine_memory() -> int:
    sizes = [_MOST_ENTRIES * BYTES_PER_ENTRY]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes)


def memory() -> int:
    """The bytes that this process may use: the least of the machine's, the container's and its own limit."""
    if sys.platform == "win32":
        return _machine_memory()
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min([_machine_memory(), *(cap for cap in caps if cap != resource.RLIM_INFINITY)])


def make_room(entries: int, allowance: int = 1) -> None:
    if entries > ALWAYS_ROOM and entries * BYTES_PER_ENTRY > memory() * allowance:
        raise TooLarge(entries)


@contextmanager
def naming(declaration: Declaration, verb: str = "needs") -> Iterator[None]:
    """Say which declaration made the model too large."""
    try:
        yield
    except (TooLarge, MemoryError) as cause:
        fact = f"{verb} {cause.entries:,} entries" if isinstance(cause, TooLarge) else "ran out of memory"
        raise DataError(
            f"{declaration.origin}: the model is too large: {declaration.name!r} {fact}, and "
            f"{memory() / 1e9:.1f} GB of memory holds about {memory() // BYTES_PER_ENTRY:,}. "
            "Use smaller sets, or a where= on a relation."
        ) from None
