"""A program to which columns, rows, curves and norms are being added."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orlop.backends.nonlinear.program import Affine, Curves, Norms, Products, Program, squared
from orlop.backends.protocol import Outcome
from orlop.model.arrays import Bools, Floats, Ints, Matrix, widen
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Columns, Implications, Rows


def sides(floored: Bools, capped: Bools) -> tuple[Floats, Floats]:
    """The limits on `output − value`."""
    return np.where(floored, 0.0, -np.inf), np.where(capped, 0.0, np.inf)


class Growing:
    """A model's columns, rows and implications, and more after them. `source` is kept with each new block."""

    def __init__(self, model: Model) -> None:
        self.base, self.source = model, ""
        self.width, self.height = len(model.columns), len(model.rows)
        self._columns, self._rows = [model.columns], [model.rows]
        self._implications = [model.implications]
        self.definitions = list(model.definitions)

    def columns(
        self,
        count: int,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        integer: bool = False,
    ) -> Ints:
        if count:
            low, high = (np.broadcast_to(each, count).astype(float) for each in (lower, upper))
            self._columns.append(Columns(low, high, np.full(count, integer), self._block(self.width, count)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def of(self, columns: Ints, factors: Floats | float = 1.0) -> Affine:
        return Affine.of(columns, self.width, factors)

    def rows(self, body: Affine, lower: Floats | float, upper: Floats | float) -> Ints:
        count = len(body.offsets)
        if count:
            self._rows.append(self._made(body, lower, upper, self.height))
        self.height += count
        return np.arange(self.height - count, self.height)

    def implications(
        self, trigger: Ints, when: bool, body: Affine, lower: Floats | float, upper: Floats | float
    ) -> None:
        if len(trigger):
            rows = self._made(body, lower, upper, f"implied{sum(map(len, self._implications))}")
            self._implications.append(
                Implications(rows, trigger.astype(np.intp), np.full(len(trigger), when))
            )

    def grown(self) -> Model:
        if len(self._columns) == len(self._rows) == len(self._implications) == 1:
            return self.base
        return self.base.derive(
            columns=Columns.join(self._columns),
            rows=Rows.join(self._rows, self.width),
            implications=Implications.join(self._implications, self.width),
            definitions=tuple(self.definitions),
        )

    def _made(self, body: Affine, lower: Floats | float, upper: Floats | float, first: int | str) -> Rows:
        matrix = body.matrix if body.matrix.data.all() else sparse.csr_array(body.matrix, copy=True)
        matrix.eliminate_zeros()
        return Rows(matrix, lower - body.offsets, upper - body.offsets, self._block(first, len(body.offsets)))

    def _block(self, first: int | str, count: int) -> Blocks:
        return Blocks([replace(Block.numbered(f"term.{first}", count, "helper"), doc=self.source)])


class Draft(Growing):
    """The next program, whose columns and rows begin with those of the last."""

    def __init__(self, program: Program) -> None:
        super().__init__(program.linear)
        self.last, self.hessian = program, program.hessian
        self.products: list[Products] = [program.products]
        self.curves: list[Curves] = list(program.curves)
        self.norms: list[Norms] = list(program.norms)
        self.costs = program.linear.objective.coefficients
        self._replaced: list[tuple[Ints, Rows]] = []
        self._rooted: list[tuple[Ints, Ints]] = []

    def norm(self, parts: Affine, owner: Ints) -> Ints:
        """A column that is at least the norm, for each run of equal owners."""
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        outputs = self.columns(len(starts), 0.0)
        self.norms += [Norms(outputs, parts, starts, self.source)] if len(starts) else []
        return outputs

    def replace_rows(self, numbers: Ints, body: Affine, roots: Ints | None, signs: Floats) -> None:
        """Put `body <= 0` in the place of rows that, times their `signs`, had an upper limit.

        With `roots`, the new row is the square root of the old, and those columns have its value.
        """
        lower, upper = np.where(signs > 0, -np.inf, 0.0), np.where(signs > 0, 0.0, np.inf)
        self._replaced.append((numbers, self._made(body.scaled(signs), lower, upper, "")))
        self._rooted += [] if roots is None else [(numbers, roots)]
        self.products = [each.take(~np.isin(each.row, numbers)) for each in self.products]

    def add_to_rows(self, entries: Matrix) -> None:
        """More entries for the rows of the last program."""
        own = self._rows[0]
        self._rows[0] = replace(own, matrix=widen(own.matrix, self.width) + widen(entries, self.width))

    def finished(self) -> Program:
        last, linear, width, rooted = self.last, self.grown(), self.width, self._rooted
        rows = linear.rows
        for numbers, new in self._replaced:
            order = np.arange(len(rows))
            order[numbers] = len(rows) + np.arange(len(new))
            both = Rows.join([rows, new], width)
            rows = Rows(both.matrix[order], both.lower[order], both.upper[order], rows.blocks)
        objective = replace(linear.objective, coefficients=np.pad(self.costs, (0, width - len(self.costs))))

        def forth(point: Floats) -> Floats:
            return np.pad(last.forth(point), (0, width - last.width), constant_values=np.nan)

        def back(outcome: Outcome) -> Outcome:
            point, duals, ray = outcome.point, outcome.duals, outcome.ray
            if point is not None and duals is not None:
                duals = duals.copy()
                for numbers, roots in rooted:
                    duals[numbers] /= 2 * np.maximum(point[roots], 1e-300)
                duals = duals[: len(last.linear.rows)]
            point, ray = (None if each is None else each[: last.width] for each in (point, ray))
            return last.back(replace(outcome, point=point, duals=duals, ray=ray))

        return replace(
            last,
            linear=replace(linear, rows=rows, objectives=(objective,)),
            hessian=squared(self.hessian, width),
            products=Products.join(self.products),
            curves=tuple(self.curves),
            norms=tuple(
                replace(each, parts=Affine(widen(each.parts.matrix, width), each.parts.offsets))
                for each in self.norms
            ),
            forth=forth,
            back=back,
        )
