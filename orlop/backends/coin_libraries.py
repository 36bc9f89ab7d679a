"""Letting OR-Tools and python-mip share a process.

Each ships its own build of COIN-OR, and two of the files have the same name in both. Linux's loader hands
whichever came first to the other as well, which then fails on a missing symbol. So each is loaded as the
dependency of an empty library that lists its files by their full paths, which puts them first in its own
search for symbols and in nobody else's.
"""

import ctypes
import os
import struct
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module, util
from pathlib import Path

# In the order in which they are linked, since some define the same symbols.
_PARTS = ("ortools", "CbcSolver", "OsiCbc", "Cbc", "Cgl", "ClpSolver", "OsiClp", "Clp", "Osi", "CoinUtils")
_LOAD, _DYNAMIC, _STACK, _READ_WRITE = 1, 2, 0x6474E551, 6
_NEEDED, _STRINGS, _SYMBOLS, _STRINGS_SIZE, _SYMBOL_SIZE = 1, 5, 6, 10, 11


def make_room_for(library: str) -> None:
    """Call this before a solver's library is imported."""
    if library == "ortools" or (library == "mip" and "ortools" in sys.modules):
        _load_apart()


@cache
def _load_apart() -> None:
    # If this fails, so does the second import, and that error is the one to report.
    with suppress(OSError, ImportError, ValueError, AttributeError):
        if sys.platform == "linux" and (ortools := util.find_spec("ortools")) and ortools.origin:
            _load(Path(import_module("cbcbox").cbc_lib_dir()))
            _load(Path(ortools.origin).with_name(".libs"))


def _load(folder: Path) -> None:
    # python-mip opens libCbc.so, which is a copy of libCbc.so.0 and not a link to it.
    patterns = (f"lib{part}.so*" if part == "Cbc" else f"lib{part}.so.*" for part in _PARTS)
    files = [min(found) for pattern in patterns if (found := list(folder.glob(pattern)))]
    if files:
        # It stays open, or the loader would take the next one of this number for the same library.
        descriptor = os.memfd_create("orlop")
        os.write(descriptor, _library_that_needs(files))
        ctypes.CDLL(f"/proc/self/fd/{descriptor}")


def _library_that_needs(files: list[Path]) -> bytes:
    """A 64-bit ELF file with no code: a header, three segments, a dynamic table, one symbol and the paths."""
    with files[0].open("rb") as example:
        header = example.read(64)
    paths, table = b"\0", []
    for file in files:
        table.append((_NEEDED, len(paths)))
        paths += os.fsencode(file) + b"\0"
    table_at, table_size = 64 + 3 * 56, 16 * (len(files) + 5)
    symbol_at = table_at + table_size
    table += [(_SYMBOLS, symbol_at), (_SYMBOL_SIZE, 24), (_STRINGS, symbol_at + 24)]
    table += [(_STRINGS_SIZE, len(paths)), (0, 0)]
    segments = [(_LOAD, 0, symbol_at + 24 + len(paths)), (_DYNAMIC, table_at, table_size), (_STACK, 0, 0)]
    page = os.sysconf("SC_PAGE_SIZE")
    return b"".join(
        [
            header[:24]
            + struct.pack("=3Q", 0, 64, 0)
            + header[48:52]
            + struct.pack("=6H", 64, 56, 3, 0, 0, 0),
            *(struct.pack("=2I6Q", kind, _READ_WRITE, at, at, at, n, n, page) for kind, at, n in segments),
            *(struct.pack("=2Q", *entry) for entry in table),
            bytes(24) + paths,
        ]
    )
