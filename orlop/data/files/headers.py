"""Which row of a table is its header."""

from typing import Any

from orlop.data.cells.numbers import is_numeric
from orlop.data.names import Names

HEAD_ROWS = 60


def unhashed(row: list[Any], names: Names) -> list[Any]:
    """A header without the # that NumPy and many instruments put before it."""
    k = next((k for k, cell in enumerate(row) if cell != ""), 0)
    if isinstance(row[k], str) and row[k].startswith("#") and names.heads(bare := row[k].lstrip("# ")):
        return [*row[:k], bare, *row[k + 1 :]]
    return row


def header_row(head: list[list[Any]], rows: Any, names: Names) -> int:
    """The first row that is no title. A title is narrower than the table, or set apart from it."""
    spans = [[k for k, cell in enumerate(row) if cell != ""] for row in head]
    widths = [len(span) for span in spans]
    comments = [str(row[span[0]]).startswith("#") for row, span in zip(head, spans, strict=True)]
    head = [unhashed(row, names) for row in head]
    firsts = [row[span[0]] for row, span in zip(head, spans, strict=True)]
    known = [sum(map(names.heads, row[:200])) for row in head]
    usual = sorted(widths)[len(widths) // 2]
    for j, row in enumerate(head[1:], 1):
        # ID and Key may be members. Such words are a header only under what is plainly a title.
        if known[j] and not any(names.find(cell) or names.is_value(cell) for cell in row[:200]):
            apart = rows[j] - rows[j - 1] > 1 and not any(known[i] and i < j - 1 for i in range(j))
            titled = (
                j <= 2 and (names.mentioned(firsts[0]) or len(str(firsts[0]).split()) > 2) and not known[0]
            )
            known[j] *= apart or titled or comments[j - 1] or widths[j] > max(widths[:j])
    for k in range(len(head)):
        later = range(k + 1, len(head))
        if comments[k] and any(known[j] >= max(known[k], 1) for j in later):
            continue
        if widths[k] == 1:
            better = _is_echoed(firsts[k:], names) or any(known[j] and widths[j] > 1 for j in later)
            # A matrix is wider than its title, and has no name in its corner.
            if known[k] and not better and (usual == 1 or k == len(head) - 1):
                return k
            corner = k + 1 < len(head) and max(widths) == 2 and spans[k + 1][0] < spans[k][0]
            if corner and not better:
                return k
            if usual > 1 or any(known[j] for j in later):
                continue
            return k
        # A row of several cells is a title only if a row that names more of the spec follows it.
        rival = next((j for j in later if known[j] > known[k] and widths[j] >= min(usual, 2)), None)
        if rival is None:
            return k
        apart = rows[rival] - rows[k] > rival - k and not known[k]
        if not apart and usual > 1 and (known[rival] < 2 or widths[k] > widths[rival]):
            return k
    return 0


def _is_echoed(firsts: list[Any], names: Names) -> bool:
    """Whether a title repeats the header below it. Under the very name `site`, Site is a member."""
    name = names.find(firsts[0])
    if len(firsts) < 2 or not names.heads(firsts[1]) or names.find(firsts[1]) != name:
        return False
    return firsts[0] != name or firsts[1] == name or all(map(is_numeric, firsts[2:]))
