"""Single values as text and as JSON, the same on a terminal, in a notebook and in the report."""

import datetime
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any


def records(table: Any) -> list[dict[str, Any]]:
    """The rows of a DataFrame, or of a list that already holds them."""
    return table if isinstance(table, list) else list(table.to_dict("records"))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def json_ready(value: Any) -> Any:
    """The value in JSON's own types. What is missing or infinite becomes null."""
    if isinstance(value, Mapping):
        return {str(name): json_ready(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    if value is None or isinstance(value, str | bool):
        return value
    if is_number(value):
        return int(value) if isinstance(value, Integral) else float(value) if math.isfinite(value) else None
    if hasattr(value, "tolist"):
        return json_ready(value.tolist())
    return cell_text(value) or None


def cell_text(value: Any) -> str:
    """A value for reading. Floats keep seven digits, or all of their integer part."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    if not is_number(value) or isinstance(value, Integral):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value + 0.0:,.7g}"


def fact_text(name: str, value: Any) -> str:
    """An entry of a summary for reading, where an integer is a count and a gap a percentage."""
    if not is_number(value) or name == "seed":
        return cell_text(value)
    if name == "gap" and math.isfinite(value):
        return f"{100 * value:.3g}%"
    if name == "violation":
        return f"{value:.2g}"
    return f"{value:,}" if isinstance(value, Integral) else cell_text(value)


def one_line(text: object) -> str:
    """Text with its line breaks and other control characters spelt out, so a terminal cannot act on them."""
    return "".join(each if each.isprintable() or each == "\xa0" else repr(each)[1:-1] for each in str(text))
