"""The data in which compiled scenarios differ, and its mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orlop.data.dataset import Dataset
from orlop.decomposition.common.scenarios.compiled import Scenarios
from orlop.errors import DataError
from orlop.model.arrays import Floats
from orlop.model.blocks import subscripted
from orlop.model.model import Model


def dataset_of(model: Model) -> Dataset | None:
    return getattr(model.source, "dataset", None)


def differing_parameters(models: Mapping[Any, Model]) -> dict[str, pd.DataFrame]:
    """For each parameter that varies, the entries that do, with a column for each model in turn.

    A scalar has one row. Any difference that is not between numbers is an error.
    """
    datasets = [dataset for model in models.values() if (dataset := dataset_of(model)) is not None]
    if len(datasets) < len(models):
        raise DataError("A model that was not compiled from a spec holds numbers, and no data.")
    first, labels = datasets[0], list(models)
    frames = {}
    for name, field in first.schema.fields.items():
        held = [each.sets[name] if field.kind == "set" else each.tables[name] for each in datasets]
        if all(each is held[0] for each in held):
            continue
        values = [each.by_name[name] for each in datasets]
        if field.kind != "param":
            for label, value in zip(labels, values, strict=True):
                if not values[0].equals(value):
                    raise DataError(f"The {field.kind} {name!r} differs between {labels[0]!r} and {label!r}.")
            continue
        frame = pd.concat([pd.Series(each, dtype=float) for each in values], axis=1, ignore_index=True)
        numbers = frame.to_numpy()
        if np.isnan(numbers).any():
            row, column = np.argwhere(np.isnan(numbers))[0]
            key = frame.index[row] if field.indices else ()
            entry = subscripted(name, key if isinstance(key, tuple) else (key,))
            raise DataError(f"{entry} has no value in {labels[column]!r}.")
        varies = (numbers != numbers[:, :1]).any(axis=1)
        if varies.any():
            frames[name] = frame[varies]
    return frames


def as_data(frame: pd.DataFrame, values: Floats) -> Any:
    """Values for the rows of one of those frames, in a form that `with_data` takes."""
    return float(values[0]) if frame.index.names == [None] else pd.Series(values, frame.index)


def mean_model(scenarios: Scenarios, probabilities: Floats) -> Model:
    """The model with every parameter at its expected value."""
    possible = {each.name: each.model for each, p in zip(scenarios, probabilities, strict=True) if p > 0}
    means = {}
    for name, frame in differing_parameters(possible).items():
        mean = frame.to_numpy() @ probabilities[probabilities > 0]
        # A lag must be an integer, and thirds do not add up exactly.
        integer = np.isclose(mean, np.round(mean), rtol=1e-12, atol=0)
        mean = np.clip(np.where(integer, np.round(mean), mean), frame.min(axis=1), frame.max(axis=1))
        means[name] = as_data(frame, np.asarray(mean))
    return next(iter(possible.values())).with_data(means)
