"""The checks made as a spec is written: every index is bound exactly once, and every symbol is its own."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from orlop.dsl.nodes import Node
from orlop.dsl.origin import mistake
from orlop.dsl.symbols import Index, Symbol

# Trees are walked by recursion, several calls to a level, and Python allows a thousand.
_DEEPEST = 100


def check_indices(tree: Node | None, bound: Iterable[Index], name: str, remedy: str) -> None:
    if tree is None:
        return
    if _too_deep(tree):
        raise mistake(
            f"{name!r} nests more than {_DEEPEST} operations deep. For a recurrence, declare a variable "
            "over a set and tie x[t] to x[t - 1] with a constraint."
        )
    names = {index.name for index in bound}
    loose = [index for index in tree.free if index not in names]
    if loose:
        raise mistake(f"in {name!r}, the index {loose[0]!r} is not bound. {remedy}")
    _check_rebinding(tree, names, name)


def _too_deep(tree: Node) -> bool:
    level = [tree]
    for _ in range(_DEEPEST):
        level = list({id(child): child for node in level for child in node.children()}.values())
        if not level:
            return False
    return True


def _check_rebinding(node: Node, bound: Collection[str], name: str) -> None:
    over = [index.name for index in getattr(node, "over", ())]
    for index in over:
        if index in bound:
            raise mistake(
                f"in {name!r}, the index {index!r} is summed over where forall or an outer sum already "
                "binds it. Drop one of the two, or sum over a second index made with .alias(name). For "
                "one side of a relation write over=j, where=arc[i, j]."
            )
    for child in node.children():
        _check_rebinding(child, {*bound, *over} if over else bound, name)


def symbols_in(trees: Iterable[Node]) -> Iterator[Symbol]:
    """The symbols that the trees name directly."""
    for tree in trees:
        for node in tree.walk():
            named = node, getattr(node, "symbol", None), getattr(node, "of", None), *getattr(node, "over", ())
            yield from (each for each in named if isinstance(each, Symbol))


def check_symbols(trees: Iterable[Node], own: Mapping[str, Symbol], name: str) -> None:
    for symbol in symbols_in(trees):
        declared = symbol.set if isinstance(symbol, Index) else symbol
        if own.get(declared.name) is not declared:
            raise mistake(f"{name!r} uses {symbol.name!r}, which belongs to another spec ({symbol.origin}).")
