"""A model that takes rows in its spec's symbols, even where a driver has derived it from the compiled one."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from orlop.errors import SolverError
from orlop.model.arrays import Ints, Matrix
from orlop.model.blocks import Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows


class Relaxation:
    """Each batch of relations is compiled alone and appended, so a round costs no more than the first."""

    def __init__(self, model: Model) -> None:
        if model.source is None:
            raise SolverError(
                f"row_generation takes rows in a spec's symbols, but {model.name!r} has no spec: it came "
                "from a file, or from a driver that moved its variables."
            )
        self.model, self._source = model, model.source
        self._compiled = self._source.with_rows("no rows", [])
        self._batches = 0

    def add(self, relations: Any) -> Rows | None:
        """Append relations. Gives their rows, or None if they also brought helpers or implications."""
        model, known = self.model, self._compiled
        self._batches += 1
        while (name := f"separated {self._batches}") in model.rows.blocks:
            self._batches += 1
        made = self._source.with_rows(name, relations)
        helpers = made.columns.take(_new(made.columns.blocks, known.columns.blocks))
        if model.relaxed:
            helpers = replace(helpers, integer=np.zeros(len(helpers), bool))
        columns = Columns.join([model.columns, helpers]) if len(helpers) else model.columns
        spans = (columns.blocks.span(block.name) for block in made.columns.blocks)
        places = np.concatenate([np.arange(span.start, span.stop) for span in spans])

        def moved(matrix: Matrix) -> Matrix:
            entries = (matrix.data, places[matrix.indices], matrix.indptr)
            return sparse.csr_array(entries, shape=(matrix.shape[0], len(columns))).sorted_indices()

        rows = made.rows.take(_new(made.rows.blocks, known.rows.blocks))
        rows = replace(rows, matrix=moved(rows.matrix))
        switched = made.implications.take(_new(made.implications.rows.blocks, known.implications.rows.blocks))
        switched = Implications(
            replace(switched.rows, matrix=moved(switched.rows.matrix)),
            places[switched.trigger],
            switched.when,
        )
        definitions = tuple(
            replace(each, outputs=places[each.outputs], operands=moved(each.operands))
            for each in made.definitions
            if (places[each.outputs] >= len(model.columns)).any()
        )
        self.model = model.derive(
            columns=columns,
            rows=Rows.join([model.rows, rows], len(columns)),
            implications=Implications.join([model.implications, switched], len(columns)),
            definitions=model.definitions + definitions,
        )
        return None if len(helpers) or len(switched) else rows


def _new(blocks: Blocks, known: Blocks) -> Ints:
    """The numbers of the entries whose blocks are not known."""
    fresh = [block.name not in known for block in blocks]
    return np.flatnonzero(np.repeat(np.array(fresh, bool), np.diff(blocks.starts)))
