"""Which inputs a declaration reads, so that new data recompiles nothing else."""

from collections.abc import Iterable, Iterator

from orlop.dsl.compiler.relations import variable_terms
from orlop.dsl.nodes import STATEMENTS, AllDifferent, Node
from orlop.dsl.preparation import data_read_by
from orlop.dsl.scoping import symbols_in
from orlop.dsl.symbols import Constraint, Declaration, Index, NamedExpression, Variable


def inputs_of(declaration: Declaration) -> frozenset[str]:
    """The sets and tables that the declaration reads, also through the symbols that it uses."""
    return _inputs(declaration.parts())


def inputs_of_piece(declaration: Declaration) -> frozenset[str]:
    """What a declaration's rows read. Those of a choice rest on its layout alone."""
    if isinstance(declaration, Variable) and declaration.kind == "choice":
        return inputs_of_layout(declaration)
    # The rewrite of all_different lists the values within its variables' bounds.
    bounded = [part for part in declaration.parts() if isinstance(part, AllDifferent)]
    return inputs_of(declaration).union(*map(inputs_of, _variables(bounded)))


def inputs_of_matrix(declaration: Declaration) -> frozenset[str]:
    """What a constraint reads outside its right-hand side, which is its terms without variables."""
    if not isinstance(declaration, Constraint) or isinstance(declaration.relation, STATEMENTS):
        return inputs_of_piece(declaration)
    where = [] if declaration.where is None else [declaration.where]
    return _inputs([*declaration.indices, *where, *variable_terms(declaration.relation)])


def inputs_of_layout(variable: Variable) -> frozenset[str]:
    """The sets and tables that decide which entries of a variable exist."""
    return _inputs([*variable.indices, *([] if variable.where is None else [variable.where])])


def _inputs(trees: Iterable[Node]) -> frozenset[str]:
    names: set[str] = set()
    for symbol in {id(each): each for each in symbols_in(trees)}.values():
        if isinstance(symbol, Index):
            names.add(symbol.set.name)
        elif isinstance(symbol, Variable):
            names |= inputs_of_layout(symbol) | _inputs(_stand_ins(symbol))
        elif isinstance(symbol, NamedExpression):
            names |= inputs_of(symbol)
        elif isinstance(symbol, Node):
            names |= data_read_by([symbol])
    return frozenset(names)


def _variables(trees: Iterable[Node]) -> Iterator[Variable]:
    for symbol in symbols_in(trees):
        if isinstance(symbol, Variable):
            yield symbol
        elif isinstance(symbol, NamedExpression):
            yield from _variables([symbol.body])


def _stand_ins(variable: Variable) -> Iterator[Node]:
    """What a reader gets where the variable does not exist. Its bounds are no concern of a reader's."""
    yield from (*variable.before.values(), *variable.after.values())
    if variable.absent is not None:
        yield variable.absent
