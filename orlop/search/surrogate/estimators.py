"""The ready-made estimators, and how any scikit-learn estimator is fitted."""

import warnings
from typing import Any, Protocol

import numpy as np

from orlop.errors import SolverError, require, suggestion
from orlop.model.arrays import Bools, Floats

READY = ("forest", "network", "gaussian_process")
_TREES = 64
# A forest for each output splits on what matters to that output, but costs one forest each.
_MOST_SEPARATE_FORESTS = 12
_MOST_LENGTH_SCALES = 20


class Regressor(Protocol):
    """What a surrogate needs of a scikit-learn estimator."""

    def fit(self, inputs: Floats, outputs: Floats, /) -> object: ...
    def predict(self, inputs: Floats, /) -> Floats: ...


class Classifier(Protocol):
    def fit(self, inputs: Floats, labels: Bools, /) -> object: ...
    def predict_proba(self, inputs: Floats, /) -> Floats: ...


def check_estimators(surrogate: Any, classifier: Any) -> None:
    """Refuse now what would otherwise fail only after the first sample has been paid for."""
    base = require("sklearn.base", "search")
    if isinstance(surrogate, str):
        if surrogate not in READY:
            raise SolverError(f"There is no surrogate {surrogate!r}.{suggestion(surrogate, READY)}")
    elif not _has(surrogate, "predict") or (
        isinstance(surrogate, base.BaseEstimator) and base.is_classifier(surrogate)
    ):
        raise SolverError(
            f"surrogate must be one of {', '.join(map(repr, READY))} or a scikit-learn regressor such as "
            f"SVR(), not {surrogate!r}."
        )
    if not isinstance(classifier, bool) and not _has(classifier, "predict_proba"):
        raise SolverError(
            f"classifier must be True, False or an estimator with predict_proba, not {classifier!r}."
        )


def fit_regressor(surrogate: Any, inputs: Floats, outputs: Floats, seed: int) -> Any:
    from sklearn.multioutput import MultiOutputRegressor

    estimator = _ready(surrogate, inputs.shape[1]) if isinstance(surrogate, str) else surrogate
    if outputs.shape[1] == 1:
        single = estimator.estimator if isinstance(estimator, MultiOutputRegressor) else estimator
        return _fitted(single, inputs, outputs[:, 0], seed)
    if surrogate != "forest" or outputs.shape[1] > _MOST_SEPARATE_FORESTS:
        try:
            return _fitted(estimator, inputs, outputs, seed)
        except SolverError:
            pass  # Many estimators take one output only, and wrappers hide the tag that says so.
    return _fitted(MultiOutputRegressor(estimator), inputs, outputs, seed)


def fit_classifier(classifier: Any, inputs: Floats, labels: Any, seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return _fitted(RandomForestClassifier(_TREES) if classifier is True else classifier, inputs, labels, seed)


def _has(estimator: Any, method: str) -> bool:
    return not isinstance(estimator, type) and hasattr(estimator, "fit") and hasattr(estimator, method)


def _ready(name: str, inputs: int) -> Any:
    if name == "forest":
        from sklearn.ensemble import RandomForestRegressor

        return RandomForestRegressor(_TREES, max_features=min(inputs, max(3, inputs // 3)))
    if name == "network":
        from sklearn.neural_network import MLPRegressor

        return MLPRegressor(hidden_layer_sizes=(64,), solver="lbfgs", alpha=1e-3, max_iter=500)
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    scales = np.ones(inputs) if inputs <= _MOST_LENGTH_SCALES else np.sqrt(inputs)
    smooth = kernels.ConstantKernel(1.0, (1e-2, 1e4)) * kernels.Matern(scales, (5e-2, 1e3), nu=2.5)
    return GaussianProcessRegressor(smooth + kernels.WhiteKernel(1e-4, (1e-8, 1.0)))


def _fitted(estimator: Any, inputs: Floats, targets: Any, seed: int) -> Any:
    """A fitted copy, seeded wherever the user set no seed."""
    from sklearn.base import clone
    from sklearn.exceptions import ConvergenceWarning

    copy = clone(estimator, safe=False)
    settings = copy.get_params() if hasattr(copy, "get_params") else {}
    unseeded = [name for name, value in settings.items() if name.endswith("random_state") and value is None]
    if unseeded:
        copy.set_params(**dict.fromkeys(unseeded, seed))
    try:
        with warnings.catch_warnings():
            # The accuracy that is reported says more than whether an inner optimiser ran to its end.
            warnings.simplefilter("ignore", ConvergenceWarning)
            copy.fit(inputs, targets)
        copy.predict(inputs[:1])
    except (TypeError, ValueError) as cause:
        raise SolverError(
            f"{type(copy).__name__} could not learn from {len(inputs)} runs: {cause}"
        ) from cause
    return copy
