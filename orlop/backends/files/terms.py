"""Nonlinear terms that a file or another library lists, as helper columns with a few definitions."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.program import Affine, Products
from orlop.errors import DataError
from orlop.model.arrays import Bools, Floats, Ints, entry_rows, widen, with_columns
from orlop.model.blocks import Block, Blocks
from orlop.model.definitions import Definition
from orlop.model.focus import helper_prefix
from orlop.model.model import Model
from orlop.model.parts import Columns
from orlop.model.terms.function import Function, in_words

# The row of the first objective. That of each next one is one less.
OBJECTIVE = -1
_OF_TWO = ("multiply", "power", "divide", "hypot")
FUNCTIONS = (
    *_OF_TWO,
    "sqrt",
    "exp",
    "log",
    "log10",
    "sin",
    "cos",
    "tan",
    "tanh",
    "arcsin",
    "arccos",
    "arctan",
)
# More constraints than this share their definitions, since each one costs a Python step in every solve.
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Terms:
    """Term k is `FUNCTIONS[functions[k]]` of operands 2k and 2k + 1, and `rows[k]` has it `weights[k]` times.

    The operands' last columns are the terms themselves. A term reads only shallower ones of its own row.
    """

    functions: Ints
    depths: Ints
    rows: Ints
    weights: Floats
    operands: Affine

    @classmethod
    def of(cls, products: Products, width: int) -> "Terms":
        """The same terms however the products are ordered, split or mirrored."""
        with np.errstate(all="ignore"):
            # Merging would drop what is not finite, and `with_terms` is to name it.
            finite = np.isfinite(np.abs(products.value).sum())
        rows, first, second, weights = products.merged() if finite and len(products.row) else products
        squared, count = first == second, len(rows)
        listed = np.column_stack([np.ones(count, bool), ~squared]).ravel()
        columns = np.column_stack([first, second]).ravel()[listed]
        entries = np.ones(len(columns)), columns, np.append(0, np.cumsum(listed))
        operands = Affine(sparse.csr_array(entries, (2 * count, width + count)), 2.0 * ~listed)
        functions = np.where(squared, FUNCTIONS.index("power"), FUNCTIONS.index("multiply"))
        return cls(functions, np.zeros(count, np.intp), rows, weights, operands)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        """The number of columns before the terms."""
        return int(self.operands.matrix.shape[1]) - len(self)

    def used(self) -> Bools:
        matrix, used = self.operands.matrix, self.weights != 0
        inner = np.flatnonzero(matrix.indices >= self.width)
        readers, read = entry_rows(matrix)[inner] // 2, matrix.indices[inner] - self.width
        for depth in range(self.depths.max(initial=0), 0, -1):
            used[read[used[readers] & (self.depths[readers] == depth)]] = True
        return np.asarray(used)


def with_terms(model: Model, terms: Terms | None, origin: str) -> Model:
    """The model with the terms in its rows and objectives. `origin` tells the user where they came from."""
    if terms is None or not len(used := np.flatnonzero(terms.used())):
        return model
    _check(model, terms)
    rows, width = terms.rows[used], len(model.columns)
    families = np.searchsorted(model.rows.blocks.starts, rows, side="right")
    shared = len(np.unique(families[rows >= 0])) > _MOST_NAMED
    groups = np.where(rows < 0, families.max() - rows, 0 if shared else families)
    keys = np.stack([terms.functions[used], terms.depths[used], groups])
    order = np.lexsort(keys)
    used, rows, keys, total = used[order], rows[order], keys[:, order], width + len(used)
    outputs, place = np.arange(width, total), np.arange(terms.width + len(terms))
    place[terms.width + used] = outputs

    definitions, starts = [], np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    for a, b in pairwise([*starts.tolist(), len(used)]):
        name, row = FUNCTIONS[keys[0, a]], int(rows[a])
        arity = 1 + (name in _OF_TWO)
        matrix, offsets = terms.operands.take((2 * used[a:b, None] + np.arange(arity)).ravel())
        matrix = with_columns(matrix, place[matrix.indices], total)
        matrix.sort_indices()
        others = " or a later row" if shared and row >= 0 and (rows[a:b] != row).any() else ""
        subject = _describe(model, row) if shared else _family(model, row)
        squares = name == "power" and (offsets[1::2] == 2).all() and not matrix[1::2].nnz
        words = f"{origin}: {subject!r}{others} {in_words('square' if squares else name)}"
        definitions.append(Definition(outputs[a:b], matrix, offsets, Function(name, arity), words))

    blocks: list[Block] = []
    _, firsts, sizes = np.unique(keys[2], return_index=True, return_counts=True)
    for row, size in zip(rows[firsts].tolist(), sizes.tolist(), strict=True):
        family = None if shared and row >= 0 else _family(model, row)
        name = f"{helper_prefix(family or '') if row < 0 else f'{family}.' if family else ''}term"
        while name in model.columns.blocks or any(name == each.name for each in blocks):
            name += "_"
        blocks.append(replace(Block.numbered(name, size, "helper"), origin=family))
    free, weights = np.full(len(used), np.inf), terms.weights[used]
    held = (rows >= 0) & (weights != 0)
    entries = sparse.csr_array((weights[held], (rows[held], outputs[held])), (len(model.rows), total))
    return model.derive(
        columns=Columns.join(
            [model.columns, Columns(-free, free, np.zeros(len(used), bool), Blocks(blocks))]
        ),
        rows=replace(model.rows, matrix=widen(model.rows.matrix, total) + entries),
        objectives=tuple(
            replace(each, coefficients=np.append(each.coefficients, weights * (rows == OBJECTIVE - k) + 0.0))
            for k, each in enumerate(model.objectives)
        ),
        definitions=(*model.definitions, *definitions),
        global_constraints=tuple(
            replace(g, operands=widen(g.operands, total)) for g in model.global_constraints
        ),
    )


def _check(model: Model, terms: Terms) -> None:
    matrix, offsets = terms.operands
    wrong = ~np.isfinite(terms.weights) | ~np.isfinite(offsets).reshape(-1, 2).all(axis=1)
    wrong[entry_rows(matrix)[~np.isfinite(matrix.data)] // 2] = True
    if wrong.any():
        row = int(terms.rows[wrong.argmax()])
        raise DataError(f"A coefficient of {_describe(model, row)} is not a finite number.")


def _family(model: Model, row: int) -> str:
    return model.objectives[OBJECTIVE - row].name if row < 0 else model.rows.blocks.locate(row)[0].name


def _describe(model: Model, row: int) -> str:
    return _family(model, row) if row < 0 else model.rows.blocks.describe(row)
