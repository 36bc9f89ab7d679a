"""The generated columns and the open nodes, as arrays for a checkpoint."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orlop.decomposition.column_generation.generation import Centre
from orlop.decomposition.column_generation.master import Column
from orlop.decomposition.column_generation.nodes import Branch
from orlop.decomposition.column_generation.reformulation import Reformulation

Waiting = tuple[Centre, tuple[Branch, ...]]


def packed(columns: Sequence[Column], nodes: Sequence[Waiting]) -> dict[str, Any]:
    return {
        "columns": np.array([(*each.slot, each.ray) for each in columns], int),
        "values": np.concatenate([np.empty(0), *(each.values for each in columns)]),
        "bounds": np.array([centre.bound for centre, _ in nodes]),
        "duals": np.array([centre.duals for centre, _ in nodes]),
        "depths": np.array([len(path) for _, path in nodes], int),
        "branches": np.array([branch for _, path in nodes for branch in path], int),
    }


def unpacked(record: Mapping[str, Any], problem: Reformulation) -> tuple[list[Column], list[Waiting]]:
    heads = record["columns"].tolist()
    values = np.split(
        record["values"], np.cumsum([len(problem.kinds[head[0]].costs) for head in heads], dtype=int)
    )
    columns = [
        Column((kind, number), v, bool(ray)) for (kind, number, ray), v in zip(heads, values, strict=False)
    ]
    branches = [Branch(*each) for each in record["branches"].tolist()]
    ends = np.cumsum(record["depths"]).tolist()
    paths = (tuple(branches[start:end]) for start, end in zip([0, *ends], ends, strict=False))
    return columns, list(zip(map(Centre, record["bounds"].tolist(), record["duals"]), paths, strict=True))
