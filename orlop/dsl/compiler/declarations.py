"""Compiling each kind of declaration."""

from dataclasses import replace

import numpy as np

from orlop.dsl.compiler.builder import Builder
from orlop.dsl.compiler.frames import Frame
from orlop.dsl.compiler.linear import Linear, Numbers
from orlop.dsl.compiler.pieces import Piece
from orlop.dsl.compiler.relations import bounded
from orlop.dsl.compiler.scope import Layout, Scope
from orlop.dsl.nodes import (
    AllDifferent,
    And,
    AnyOf,
    Condition,
    Expr,
    Implies,
    NoOverlap,
    Read,
    Sos,
    conjuncts,
)
from orlop.dsl.rewrites.all_different import all_different
from orlop.dsl.rewrites.disjunction import any_of
from orlop.dsl.rewrites.implication import implication
from orlop.dsl.rewrites.no_overlap import no_overlap
from orlop.dsl.rewrites.semicontinuous import semicontinuous
from orlop.dsl.rewrites.sos import special_ordered_set
from orlop.dsl.symbols import AddedRows, BlackBox, Constraint, Goal, Index, NamedExpression, Variable
from orlop.errors import DataError
from orlop.model.arrays import Floats, Ints, freeze
from orlop.model.blocks import Block, Blocks, Role
from orlop.model.parts import Columns, Implications, Rows
from orlop.model.semicontinuous import hull
from orlop.model.simulator import Simulator


def layout(scope: Scope, variable: Variable) -> Layout:
    role: Role = (
        "choice" if variable.kind == "choice" else "output" if variable.kind == "output" else "declared"
    )
    return Layout(
        scope.block(variable.name, scope.over(variable.indices, variable.where), variable.indices, role)
    )


def columns(scope: Scope, variable: Variable) -> Columns:
    block, (_, lower, upper) = scope.layouts[variable.name].block, _bounds(scope, variable)
    integer = np.broadcast_to(variable.kind in ("integer", "binary", "choice"), block.size)
    lower, upper = hull(lower, upper) if variable.semicontinuous else (lower, upper)
    return Columns(lower, upper, integer, Blocks([block]))


def _bounds(scope: Scope, variable: Variable) -> tuple[Frame, Floats, Floats]:
    block = scope.layouts[variable.name].block
    if block.positions is None:
        frame = scope.over(variable.indices) if block.size else Frame(0)
    else:
        frame = Frame.binding(block.size, variable.indices, block.positions)

    def bound(expr: Expr | None, word: str, endless: float) -> Floats:
        value = endless if expr is None else scope.number(expr, frame)
        scope.refuse(value == -endless, frame, f"{word} is {-endless}", DataError)
        if variable.kind in ("binary", "choice"):
            value = np.maximum(value, 0.0) if endless < 0 else np.minimum(value, 1.0)
        return np.broadcast_to(value, block.size)

    return frame, bound(variable.lb, "lb=", -np.inf), bound(variable.ub, "ub=", np.inf)


def prices(scope: Scope, made: Piece) -> tuple[Ints, Floats]:
    """The entries of a soft constraint, and the price of breaking each."""
    constraint = scope.declaration
    assert isinstance(constraint, Constraint) and constraint.penalty is not None
    held = (*made.rows, *(each.rows for each in made.implications))
    block = next(rows.blocks[constraint.name] for rows in held if constraint.name in rows.blocks)
    places = [block.positions_on(axis) for axis in range(len(constraint.indices))]
    frame = Frame.binding(block.size, constraint.indices, places)
    values = np.broadcast_to(scope.number(constraint.penalty, frame), block.size)
    scope.refuse(values < 0, frame, "penalty= is negative", DataError)
    return np.arange(block.size), values


def expression_block(scope: Scope, expression: NamedExpression) -> Block:
    """The labels of a named expression. Evaluating it once now finds its mistakes before any solve."""
    frame = scope.over(expression.indices, expression.where)
    scope.linear(expression.body, frame)
    return scope.block(expression.name, frame, expression.indices)


def piece(scope: Scope, builder: Builder) -> Piece:
    match declaration := scope.declaration:
        case Constraint():
            constants = _constraint(
                scope, builder, declaration.relation, declaration.indices, declaration.where
            )
            made = builder.finish()
            # How a helper is encoded depends on which sides are finite.
            return made if made.helpers else replace(made, term_constants=constants)
        case AddedRows():
            for relation in declaration.relations:
                _constraint(scope, builder, relation, tuple(relation.free.values()), None)
            return _numbered(builder.finish(), declaration.name, builder.width)
        case Goal():
            builder.objective(declaration, scope.linear(declaration.body, Frame()))
        case Variable(kind="choice"):
            _one_hot(scope, builder, declaration)
        case Variable():
            semicontinuous(scope, builder, declaration, *_bounds(scope, declaration))
        case BlackBox():
            _black_box(scope, builder, declaration)
    return builder.finish()


def with_new_sides(scope: Scope, builder: Builder, old: Piece) -> Piece:
    """A constraint whose matrix reads nothing that has changed."""
    constraint, constants = scope.declaration, iter(old.term_constants)
    assert isinstance(constraint, Constraint)
    frame = scope.over(constraint.indices, constraint.where)
    rows = bounded(scope, constraint.relation, frame, lambda _: Linear(frame.size, (), next(constants)))
    matrix, blocks = old.rows[0].matrix, old.rows[0].blocks
    lower, upper = builder.sides(blocks[constraint.name], rows.body, rows.lower, rows.upper)
    return replace(old, rows=[Rows(matrix, lower, upper, blocks)])


def _constraint(
    scope: Scope, builder: Builder, relation: Condition, indices: tuple[Index, ...], where: Condition | None
) -> list[Numbers]:
    """Gives the constant of each term with variables, where the relation is plain rows."""
    match relation:
        case Implies(premise, AnyOf() as options):
            any_of(scope, builder, options, indices, where, premise)
        case Implies():
            implication(scope, builder, relation, indices, where)
        case AnyOf():
            any_of(scope, builder, relation, indices, where)
        case Sos():
            special_ordered_set(scope, builder, relation, scope.over(indices, where))
        case AllDifferent():
            all_different(scope, builder, relation, scope.over(indices, where))
        case NoOverlap():
            no_overlap(scope, builder, relation, scope.over(indices, where))
        case _:
            return _plain_rows(scope, builder, relation, indices, where)
    return []


def _plain_rows(
    scope: Scope, builder: Builder, relation: Condition, indices: tuple[Index, ...], where: Condition | None
) -> list[Numbers]:
    frame = scope.over(indices, where)
    block = scope.block(scope.declaration.name, frame, indices)
    constants = []

    def term(node: Expr) -> Linear:
        value = scope.linear(node, frame)
        constants.append(value.constant)
        return value

    rows = bounded(scope, relation, frame, term)
    builder.rows(rows.labelled(block), rows.body, rows.lower, rows.upper)
    return constants


def _numbered(made: Piece, name: str, width: int) -> Piece:
    """The piece with all the rows of its relations in one block, and likewise its implications."""
    own = [rows for rows in made.rows if name in rows.blocks]
    joined = Rows.join(own, width)
    rows = [replace(joined, blocks=Blocks([Block.numbered(name, len(joined))]))]
    switched = Implications.join([each for each in made.implications if name in each.rows.blocks], width)
    block = replace(Block.numbered(f"{name}.implications", len(switched)), origin=name)
    implications = (
        [replace(switched, rows=replace(switched.rows, blocks=Blocks([block])))] if len(switched) else []
    )
    return replace(
        made,
        rows=rows + [each for each in made.rows if name not in each.blocks],
        implications=implications + [each for each in made.implications if name not in each.rows.blocks],
    )


def _one_hot(scope: Scope, builder: Builder, choice: Variable) -> None:
    leading = [part for part in conjuncts(choice.where) if choice.indices[-1].name not in part.free]
    frame = scope.over(choice.indices[:-1], And(tuple(leading)) if leading else None)
    options = scope.over(choice.indices[-1:], choice.where, frame)
    body = scope.linear(Read(choice, choice.indices), options).summed(options.rows_in(frame), frame.size)
    builder.rows(builder.helper_block(scope, "one_of", frame), body, 1.0, 1.0)


def _black_box(scope: Scope, builder: Builder, box: BlackBox) -> None:
    variables, values, parameters = [], [], {}
    for symbol in box.inputs:
        frame = scope.over(symbol.indices)
        value = scope.inside_sum().linear(Read(symbol, symbol.indices), frame)  # an absent variable is 0
        if symbol.has_variables:
            variables.append(scope.block(symbol.name, frame, symbol.indices))
            values.append(value)
        else:
            array = value.constants().reshape(scope.shape(symbol.indices)).astype(float)
            freeze(array)
            parameters[symbol.name] = array if symbol.indices else float(array)
    operands = Linear.stacked(values)
    blocks = tuple(scope.layouts[output.name].block for output in box.outputs)
    outputs = np.concatenate([np.arange(block.size) + scope.starts[block.name] for block in blocks])
    rule = Simulator(box.name, box.function, box.batch, tuple(variables), parameters, blocks)
    builder.define(outputs, operands, rule, f"{box.origin}: {box.name!r} is a black box")
