"""The statistics of policies that met the same random numbers."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from orlop.errors import DataError, suggestion
from orlop.model.arrays import Floats

_ALPHA = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`runs` has a row for each `seed` and `policy`, and a column for each measure.

    The tables have a row for each policy. Beside each measure, `NAME_ci` is half its 95% interval, by
    Student's t. They rest only on the seeds that every policy finished.

    Examples:
        >>> runs = {"seed": [0, 1, 2] * 2, "policy": ["old"] * 3 + ["new"] * 3}
        >>> compared = ol.Comparison(pd.DataFrame(runs).assign(cost=[9, 20, 13, 6, 16, 11]))
    """

    runs: pd.DataFrame
    message: str = ""
    interrupted: bool = False

    def __repr__(self) -> str:
        return f"<Comparison of {len(self._policies)} policies on {len(self.seeds)} seeds>"

    def _repr_html_(self) -> str:
        return str(self.table.to_html())

    @property
    def seeds(self) -> list[int]:
        counts = self.runs.groupby("seed", sort=False).size()
        return list(counts.index[counts == len(self._policies)])

    @property
    def table(self) -> pd.DataFrame:
        """The means."""
        return self._summary(None, relative=False)

    def against(self, baseline: Hashable, *, relative: bool = False) -> pd.DataFrame:
        """Each policy less the baseline, seed by seed; or if `relative`, the ratio of their means.

        Examples:
            >>> compared.against("old").loc["new"].round(1).to_dict()
            {'cost': -3.0, 'cost_ci': 2.5}
        """
        if baseline not in self._policies:
            known = [str(each) for each in self._policies]
            raise DataError(f"There is no policy {baseline!r}.{suggestion(str(baseline), known)}")
        return self._summary(self._policies.index(baseline), relative)

    def best(self, measure: str, sense: Literal["minimize", "maximize"] = "minimize") -> Hashable | None:
        """The policy that beats each of the others beyond the noise, or None.

        The lead is picked after the runs, so the 5% chance of error is shared among the policies.

        Examples:
            >>> compared.best("cost")
            'new'
        """
        if measure not in self._measures:
            raise DataError(f"There is no measure {measure!r}.{suggestion(measure, self._measures)}")
        if sense not in ("minimize", "maximize"):
            raise DataError(f'sense must be "minimize" or "maximize", not {sense!r}.')
        if len(self.seeds) < 2:
            return None
        values = self._values(measure) * (1 if sense == "minimize" else -1)
        if np.isnan(values).any():
            return None
        lead = int(values.mean(axis=1).argmin())
        behind = np.delete(values, lead, axis=0) - values[lead]
        alpha = min(2 * _ALPHA / len(values), _ALPHA)
        return self._policies[lead] if all(row.mean() > _half_width(row, alpha) for row in behind) else None

    @property
    def _policies(self) -> list[Hashable]:
        return list(dict.fromkeys(self.runs["policy"]))

    @property
    def _measures(self) -> list[str]:
        return list(self.runs.drop(columns=["seed", "policy"]).select_dtypes(["number", "bool"]))

    def _values(self, measure: str) -> Floats:
        """Policies × seeds."""
        found = dict(
            zip(zip(self.runs["policy"], self.runs["seed"], strict=True), self.runs[measure], strict=True)
        )
        seeds = self.seeds
        return np.array([[found[policy, seed] for seed in seeds] for policy in self._policies], float)

    def _summary(self, baseline: int | None, relative: bool) -> pd.DataFrame:
        columns = {}
        for measure in self._measures if self.seeds else ():
            values = self._values(measure)
            base = np.zeros(values.shape[1]) if baseline is None else values[baseline]
            pairs = [_ratio(own, base) if relative else _mean(own - base) for own in values]
            columns[measure], columns[f"{measure}_ci"] = zip(*pairs, strict=True)
        return pd.DataFrame(columns, pd.Index(self._policies, name="policy", tupleize_cols=False))


def _half_width(values: Floats, alpha: float = _ALPHA) -> float:
    count = len(values)
    if count < 2:
        return math.nan
    return float(special.stdtrit(count - 1, 1 - alpha / 2) * values.std(ddof=1) / math.sqrt(count))


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), _half_width(values)


def _ratio(own: Floats, base: Floats) -> tuple[float, float]:
    """The interval is by the delta method."""
    if base.mean() == 0:
        return math.nan, math.nan
    ratio = float(own.mean() / base.mean())
    return ratio, _half_width(own - ratio * base) / abs(float(base.mean()))
