"""All the numbers of a model, and the few in which a scenario differs from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from orlop.decomposition.common.scenarios.compiled import same_labels
from orlop.errors import DataError
from orlop.model.arrays import Floats, Ints, Matrix, stack
from orlop.model.model import Model
from orlop.model.parts import Implications, Rows

COLUMN_VECTORS, ROW_VECTORS = ("cost", "lower", "upper"), ("row_lower", "row_upper")
_NO_ENTRIES = (np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class Change:
    """New values: by place in each vector that has any, and by row and column. `constant` is added."""

    vectors: Mapping[str, tuple[Ints, Floats]] = field(default_factory=dict)
    entries: tuple[Ints, Ints, Floats] = _NO_ENTRIES
    constant: float = 0.0

    def places(self, names: Iterable[str]) -> Ints:
        found = (self.vectors[name][0] for name in names if name in self.vectors)
        return np.concatenate([_NO_ENTRIES[0], *found])

    @property
    def rows(self) -> Ints:
        return np.append(self.places(ROW_VECTORS), self.entries[0])

    @property
    def key(self) -> bytes:
        """Equal for equal changes."""
        arrays = [*(each for pair in self.vectors.values() for each in pair), *self.entries]
        return b"|".join(
            [" ".join(self.vectors).encode(), *(each.astype(float).tobytes() for each in arrays)]
        )

    @classmethod
    def joined(cls, parts: Sequence["Change"]) -> "Change":
        """Changes to different places, as one."""
        vectors = {}
        for name in COLUMN_VECTORS + ROW_VECTORS:
            if pairs := [each.vectors[name] for each in parts if name in each.vectors]:
                vectors[name] = (
                    np.concatenate([at for at, _ in pairs]),
                    np.concatenate([new for _, new in pairs]),
                )
        rows, columns, values = zip(*(each.entries for each in parts), strict=True)
        entries = np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
        return cls(vectors, entries, sum(each.constant for each in parts))

    def placed(self, columns: Ints, rows: Ints) -> "Change":
        """The reverse of `within`."""
        vectors = {
            name: ((columns if name in COLUMN_VECTORS else rows)[places], values)
            for name, (places, values) in self.vectors.items()
        }
        return Change(
            vectors, (rows[self.entries[0]], columns[self.entries[1]], self.entries[2]), self.constant
        )

    def within(self, columns: Ints, rows: Ints, own: Ints, *, constant: bool = True) -> "Change":
        """The part in these `rows` and the `own` ones of these `columns`, numbered among them."""
        vectors = {}
        for name, (places, values) in self.vectors.items():
            among, wanted = (columns, own) if name in COLUMN_VECTORS else (rows, rows)
            if (kept := np.isin(places, wanted)).any():
                vectors[name] = among.searchsorted(places[kept]), values[kept]
        row, column, value = self.entries
        kept = np.isin(row, rows) if len(row) else np.empty(0, bool)
        entries = rows.searchsorted(row[kept]), columns.searchsorted(column[kept]), value[kept]
        return Change(vectors, entries, self.constant * constant)


@dataclass(frozen=True, eq=False)
class Numbers:
    """The rows are the model's own, and then those of its implications."""

    model: Model
    vectors: Mapping[str, Floats]
    matrix: Matrix

    @classmethod
    def of(cls, model: Model) -> "Numbers":
        rows, switched = model.rows, model.implications.rows
        if len(switched):
            sides = (np.append(rows.lower, switched.lower), np.append(rows.upper, switched.upper))
            rows = Rows(stack([rows.matrix, switched.matrix], len(model.columns)), *sides, rows.blocks)
        vectors = (
            model.objective.coefficients,
            model.columns.lower,
            model.columns.upper,
            rows.lower,
            rows.upper,
        )
        return cls(model, dict(zip(COLUMN_VECTORS + ROW_VECTORS, vectors, strict=True)), rows.matrix)

    def row_name(self, row: int) -> str:
        own, switched = self.model.rows, self.model.implications.rows
        return own.blocks.describe(row) if row < len(own) else switched.blocks.describe(row - len(own))

    def change_to(self, model: Model) -> Change:
        self._check_shape(model)
        other, vectors = Numbers.of(model), {}
        for name, ours in self.vectors.items():
            if (theirs := other.vectors[name]) is not ours and len(places := np.flatnonzero(ours != theirs)):
                vectors[name] = places, theirs[places]
        entries, parts = _NO_ENTRIES, ("data", "indices", "indptr")
        if not all(np.array_equal(getattr(self.matrix, each), getattr(other.matrix, each)) for each in parts):
            rows, columns = (each.astype(np.intp) for each in (self.matrix != other.matrix).nonzero())
            entries = (rows, columns, other.matrix[rows, columns]) if len(rows) else entries
        return Change(vectors, entries, model.objective.constant - self.model.objective.constant)

    def changed(self, change: Change) -> Model:
        model, vectors, matrix = self.model, dict(self.vectors), self.matrix
        for name, (places, values) in change.vectors.items():
            vectors[name] = vectors[name].copy()
            vectors[name][places] = values
        rows, columns, values = change.entries
        if len(rows):
            old = sparse.csr_array((matrix[rows, columns], (rows, columns)), matrix.shape)
            matrix = (matrix - old) + sparse.csr_array((values, (rows, columns)), matrix.shape)
            matrix.eliminate_zeros()
            matrix.sort_indices()
        count, switched = len(model.rows), model.implications
        lower, upper = vectors["row_lower"], vectors["row_upper"]
        if len(switched):
            body = Rows(matrix[count:], lower[count:], upper[count:], switched.rows.blocks)
            switched, matrix = Implications(body, switched.trigger, switched.when), matrix[:count]
        objective = model.objective
        return Model(
            model.name,
            replace(model.columns, lower=vectors["lower"], upper=vectors["upper"]),
            Rows(matrix, lower[:count], upper[:count], model.rows.blocks),
            (
                replace(
                    objective, coefficients=vectors["cost"], constant=objective.constant + change.constant
                ),
            ),
            switched,
        )

    def _check_shape(self, other: Model) -> None:
        ours = self.model
        pairs = [(getattr(ours, part).blocks, getattr(other, part).blocks) for part in ("columns", "rows")]
        for one, two in (*pairs, (ours.implications.rows.blocks, other.implications.rows.blocks)):
            if one is two:
                continue
            for block in (*one, *two):
                if (
                    block.name not in one
                    or block.name not in two
                    or not same_labels(one[block.name], two[block.name])
                ):
                    raise DataError(
                        f"It changes which entries {block.origin or block.name!r} has. Let it change numbers "
                        "only, such as a bound that becomes 0."
                    )
        if not np.array_equal(ours.implications.trigger, other.implications.trigger):
            raise DataError("It changes which binary switches an implication. Let it change numbers only.")
