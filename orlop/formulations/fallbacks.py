"""A study's own tables that give way entirely to a user's, where layering would join the two."""

from collections.abc import Mapping, Sequence
from typing import Any

import orlop as ol


def read_with_fallbacks(
    spec: ol.Spec, sources: Sequence[Any], fallbacks: Mapping[str, Any], **reading: Any
) -> Mapping[str, Any]:
    """The inputs by name. A fallback, listed under a set, serves only if no source gives that set."""
    layers, unused = list(sources), dict(fallbacks)
    while True:
        try:
            return spec.compile(layers, **reading).data
        except ol.DataError as error:
            if error.missing not in unused:
                raise
            layers.insert(0, unused.pop(error.missing))
