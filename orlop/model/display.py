"""Models and solutions for reading: one row with its labels, sizes by block, and notebook HTML."""

import re
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats, Matrix
from orlop.model.blocks import INNER, Block, label_text, subscripted
from orlop.model.cells import cell_text, fact_text, is_number
from orlop.model.definitions import Term
from orlop.model.matching import member_positions
from orlop.model.parts import Rows

if TYPE_CHECKING:
    from orlop.model.model import Model
    from orlop.model.solution import Solution

# The classes that keep a notebook from reading the `$` of a label as mathematics.
NO_MATHJAX = "tex2jax_ignore mathjax_ignore"
_OPERATORS = {"multiply": " * ", "divide": " / ", "power": " ** "}
_PLAIN = re.compile(r"[\w.]+(\[[^]]*\]|\([^()]*\))?")
_MOST_LINES = 50
_MOST_NAMES = 25
_MOST_MOVES = 5


def row_text(model: "Model", name: str, labels: Sequence[Any]) -> str:
    """`balance[bolts, 3]: make[bolts, 3] + stock[bolts, 2] - stock[bolts, 3] == 40`.

    The rows that a rewrite added for it follow, a line each.
    """
    implications = model.implications
    held = [(rows, *each) for rows in (model.rows, implications.rows) for each in rows.blocks.spans()]
    family = [each for each in held if each[1].name == name] + [
        each for each in held if each[1].origin == name and each[1].name != name
    ]
    if not family:
        known = dict.fromkeys(block.origin or block.name for _, block, _ in held)
        raise DataError(f"The model has no constraint {name!r}.{suggestion(name, known)}")
    wanted = _positions(family[0][1], labels)
    found = [
        (rows, number + span.start) for rows, block, span in family for number in _entries(block, wanted)
    ]
    if not found:
        raise DataError(f"{subscripted(name, labels)} does not exist: its `where` leaves it out.")
    lines = [f"{rows.blocks.describe(k)}: {algebra(model, rows, k)}" for rows, k in found[:_MOST_LINES]]
    return "\n".join(lines + [f"and {len(found) - _MOST_LINES:,} more"] * (len(found) > _MOST_LINES))


def _positions(block: Block, labels: Sequence[Any]) -> dict[str, int]:
    if len(labels) != len(block.axes) and not (
        len(labels) < len(block.axes) and block.axes[-1].name in INNER
    ):
        wanted = _indices(block) or "none"
        raise DataError(f"{block.name!r} takes {len(block.axes)} label(s) ({wanted}), not {len(labels)}.")
    positions = {}
    for axis, label in zip(block.axes, labels, strict=False):
        positions[axis.name] = int(member_positions(axis.members, [label])[0])
        if positions[axis.name] < 0:
            alike = [each for each in axis.members[:10_000] if label_text(each) == str(label)]
            hint = f" Did you mean {alike[0]!r}?" if alike else suggestion(label, axis.members[:10_000])
            raise DataError(f"{label!r} is not a member of {axis.set_name!r}.{hint}")
    return positions


def _entries(block: Block, wanted: dict[str, int]) -> list[int]:
    chosen = np.ones(block.size, bool)
    for number, axis in enumerate(block.axes):
        if axis.name in wanted:
            chosen &= block.positions_on(number) == wanted[axis.name]
    return list(np.flatnonzero(chosen).tolist())


def algebra(model: "Model", rows: Rows, number: int, most_terms: int | None = None) -> str:
    """One of a model's rows or implications, with its numbers and labels."""
    switched, relation = model.implications, relation_text(model, rows, number, most_terms)
    if rows is not switched.rows:
        return relation
    trigger = model.columns.blocks.describe(switched.trigger[number])
    return f"if {trigger} == {int(switched.when[number])} then {relation}"


def relation_text(model: "Model", rows: Rows, number: int, most_terms: int | None) -> str:
    terms = _sum_text(model, rows.matrix[[number]], 0.0, most_terms)
    lower, upper = rows.lower[number] + 0.0, rows.upper[number] + 0.0
    if lower == upper:
        return f"{terms} == {upper:.12g}"
    if lower == -np.inf:
        return f"{terms} <= {upper:.12g}"
    return f"{terms} >= {lower:.12g}" if upper == np.inf else f"{lower:.12g} <= {terms} <= {upper:.12g}"


def _sum_text(model: "Model", row: Matrix, constant: float, most_terms: int | None) -> str:
    row, terms = row.sorted_indices(), ""
    for column, factor in zip(row.indices[:most_terms], row.data, strict=False):
        sign = (" - " if factor < 0 else " + ") if terms else "-" * bool(factor < 0)
        size = "" if abs(factor) == 1 else f"{abs(factor):.12g} "
        terms += f"{sign}{size}{_column_text(model, column, most_terms)}"
    if most_terms is not None and row.nnz > most_terms:
        terms += f" + ({row.nnz - most_terms:,} more terms)"
    if terms and constant:
        return f"{terms} {'-' if constant < 0 else '+'} {abs(constant):.12g}"
    return terms or f"{constant:.12g}"


def _column_text(model: "Model", column: int, most_terms: int | None) -> str:
    """A column's name, or the nonlinear term that it stands for."""
    for each in model.definitions:
        if isinstance(each.rule, Term) and len(at := np.flatnonzero(each.outputs == column)):
            own = np.flatnonzero(each.rule.owners(len(each.offsets)) == at[0])
            parts = [
                _sum_text(model, each.operands[[k]], each.offsets[k], most_terms) for k in own[:most_terms]
            ]
            name = getattr(each.rule, "name", "norm")
            if name not in _OPERATORS:
                return f"{name}({', '.join(parts + ['...'] * (len(parts) < len(own)))})"
            return _OPERATORS[name].join(part if _PLAIN.fullmatch(part) else f"({part})" for part in parts)
    return model.columns.blocks.describe(column)


def unbounded_text(model: "Model", ray: Floats | None) -> str:
    """The objective that has no limit, and the variables that move along the ray, those that gain first."""
    objective, columns = model.objective, model.columns
    opening = f"{objective.name!r} {'falls' if objective.sign > 0 else 'rises'} without limit"
    if ray is None:
        return f"{opening}: a bound or a constraint is missing."
    moving = np.abs(ray) > 1e-9 * np.abs(ray).max()
    moving = np.flatnonzero(moving & columns.decisions() if (moving & columns.decisions()).any() else moving)
    moving = moving[np.argsort(objective.sign * (objective.coefficients * ray)[moving], kind="stable")]
    moves = [
        f"{columns.blocks.describe(k)} {'rises' if ray[k] > 0 else 'falls'}" for k in moving[:_MOST_MOVES]
    ]
    if len(rest := np.sort(moving[_MOST_MOVES:])):
        names = ", ".join(block.name for block in list(columns.blocks.take(rest))[:_MOST_MOVES])
        moves.append(f"{len(rest):,} more of {names} move")
    listed = " and ".join(filter(None, (", ".join(moves[:-1]), moves[-1])))
    return f"{opening} as {listed}: a bound or a constraint is missing."


def block_tables(model: "Model") -> dict[str, pd.DataFrame]:
    """The size of each block, and the range of the magnitudes of its nonzero numbers."""
    columns = model.columns
    variables = [
        (
            block.name,
            _indices(block),
            _kind(model, block, span),
            block.size,
            columns.lower[span].min() if block.size else np.nan,
            columns.upper[span].max() if block.size else np.nan,
        )
        for block, span in columns.blocks.spans()
    ]
    constraints, is_term = [], np.zeros(len(columns), bool)
    for each in model.definitions:
        is_term[each.outputs] = each.nonlinearity is not None
    for rows, kind in ((model.rows, "linear"), (model.implications.rows, "implication")):
        for block, span in rows.blocks.spans():
            stored = slice(rows.matrix.indptr[span.start], rows.matrix.indptr[span.stop])
            entries = rows.matrix.data[stored]
            curved = kind == "linear" and is_term[rows.matrix.indices[stored]].any()
            sides = np.concatenate([rows.lower[span], rows.upper[span]])
            nonzeros = len(entries) + (block.size if kind == "implication" else 0)
            sizes = (block.size, nonzeros, *magnitudes(entries), *magnitudes(sides))
            constraints.append((block.name, _indices(block), "nonlinear" if curved else kind, *sizes))
    objectives = [
        (each.name, each.sense, np.count_nonzero(each.coefficients), *magnitudes(each.coefficients))
        for each in model.objectives
    ]
    ranges = ["nonzeros", "min_coef", "max_coef"]
    return {
        "variables": pd.DataFrame(variables, columns=["name", "indices", "kind", "columns", "lb", "ub"]),
        "constraints": pd.DataFrame(
            constraints, columns=["name", "indices", "kind", "rows", *ranges, "min_rhs", "max_rhs"]
        ),
        "objectives": pd.DataFrame(objectives, columns=["name", "sense", *ranges]),
    }


def magnitudes(values: Floats) -> tuple[float, float]:
    """The least and greatest absolute value that is neither zero nor infinite, or NaN."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else (np.nan, np.nan)


def _indices(block: Block) -> str:
    return ", ".join(axis.name for axis in block.axes)


def _kind(model: "Model", block: Block, span: slice) -> str:
    integer = model.columns.integer[span]
    if block.role != "declared" or not block.size:
        return block.role
    if not integer.all():
        return "mixed" if integer.any() else "continuous"
    return (
        "binary"
        if model.columns.lower[span].min() >= 0 and model.columns.upper[span].max() <= 1
        else "integer"
    )


def table_html(table: pd.DataFrame) -> str:
    """A table whose every name and cell is escaped, and kept from a notebook's MathJax."""
    rows = list(table.itertuples(index=False, name=None))
    numeric = [any(is_number(row[k]) for row in rows) for k in range(table.shape[1])]
    styles = [f' style="text-align:{"right" if each else "left"}"' for each in numeric]

    def line(tag: str, values: Any) -> str:
        cells = zip(styles, values, strict=True)
        inside = "".join(f"<{tag}{style}>{escape(cell_text(value))}</{tag}>" for style, value in cells)
        return f"<tr>{inside}</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        f'<table class="{NO_MATHJAX}"><thead>{line("th", table.columns)}</thead><tbody>{body}</tbody></table>'
    )


def model_html(model: "Model") -> str:
    rows, columns, nonzeros = model.size
    tables = "".join(
        table_html(table.head(_MOST_LINES)) for table in block_tables(model).values() if len(table)
    )
    size = f"{rows:,} rows, {columns:,} columns, {nonzeros:,} nonzeros"
    return f'<div class="{NO_MATHJAX}"><p><b>{escape(model.name)}</b>: {size}</p>{tables}</div>'


def solution_html(solution: "Solution") -> str:
    facts = {name: getattr(solution, name) for name in ("objective", "bound", "gap")}
    known = "".join(
        f", {name} {fact_text(name, value)}" for name, value in facts.items() if value is not None
    )
    head = (
        f"<p><b>{escape(solution.model.name)}</b>: {solution.status}{known}. {escape(solution.message)}</p>"
    )
    values = "" if solution.point is None else table_html(values_table(solution))
    return f'<div class="{NO_MATHJAX}">{head}{values}</div>'


def values_table(solution: "Solution", most: int = 3) -> pd.DataFrame:
    """A line for each name in a solution: its value, or its first few entries that are not zero."""
    lines, names = [], solution.keys()
    for name in names[:_MOST_NAMES]:
        values = solution[name]
        if not isinstance(values, pd.Series):
            lines.append((name, "", cell_text(values)))
            continue
        nonzero = values[values.abs() > 1e-9]
        first = [
            f"{subscripted('', key if isinstance(key, tuple) else [key])} {cell_text(value)}"
            for key, value in nonzero.head(most).items()
        ]
        more = ["..."] * (len(nonzero) > most)
        lines.append((name, f"{len(nonzero):,} of {len(values):,}", "  ".join(first + more)))
    if len(names) > _MOST_NAMES:
        lines.append(("...", "", f"and {len(names) - _MOST_NAMES:,} more"))
    return pd.DataFrame(lines, columns=["name", "nonzero", "values"])
