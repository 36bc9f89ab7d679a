"""What a solver holds, and how it is brought from one model to the next."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orlop.backends import as_written
from orlop.backends.changes import begins_with, no_looser, same_columns_and_implications, send_changes
from orlop.backends.protocol import Backend, Outcome, Request, Settings
from orlop.backends.registry import Choice, choose
from orlop.backends.scaling import Scaled
from orlop.model.arrays import Floats, stack
from orlop.model.blocks import Block, Blocks
from orlop.model.model import Model
from orlop.model.parts import Rows


class LoadedModel:
    """One backend and the model that it holds, with each step that led from the user's model to that one.

    A step is taken again only for the parts that have changed. `farkas_ray` proves the last verdict of
    "infeasible", where a ray does. `own` holds the options that are for "auto" and not for the library.
    With `approximates`, HiGHS takes any convex model, by outer approximation.
    """

    def __init__(self, choice: Choice, settings: Settings, own: Mapping[str, Any] | None = None) -> None:
        self.choice, self.settings, self.own = choice, settings, own or {}
        self.approximates = choice.assisted
        self.farkas_ray: Floats | None = None
        self._linearized: tuple[Model, Model] | None = None
        self._scaled: Scaled | None = None
        self._held: tuple[Backend, Model] | None = None
        self._checkers: dict[tuple[bool, bool], LoadedModel] = {}

    def linear_form(self, model: Model) -> Model:
        """The model with big-M rows. The last ones stay, and in their place, for as long as they hold."""
        if (native := as_written.native_form(model, self.choice.capabilities)) is not None:
            return native
        if model.nonlinearity or not len(model.implications):
            return model.linearized()
        if self._linearized is None or not _big_ms_hold(self._linearized[0], model):
            self._linearized = model, model.linearized(indicators=self.choice.capabilities.indicators)
        basis, linear = self._linearized
        rows = linear.rows if model.rows is basis.rows else _around(model.rows, len(basis.rows), linear.rows)
        return replace(linear, columns=model.columns, rows=rows, objectives=model.objectives)

    def scaled(self, linear: Model, *, steady: bool) -> Scaled:
        capabilities = self.choice.capabilities
        if capabilities.integer_only:
            return Scaled.in_own_units(linear)
        self._scaled = scaled = Scaled.of(linear, self._scaled, steady=steady)
        if any(each.kind in capabilities.global_constraints for each in linear.global_constraints):
            return replace(scaled, model=as_written.in_units(scaled.model, linear, scaled.units))
        return scaled

    def backend(self, scaled: Model) -> Backend:
        """The backend, holding this model."""
        # If a change is refused halfway, the next solve must not take the backend for up to date.
        held, self._held = self._held, None
        if held is not None and self.choice.capabilities.in_place and send_changes(*held, scaled):
            self._held = held[0], scaled
        elif held is not None and held[1] is scaled:
            self._held = held
        else:
            self._held = self._new_backend(scaled), scaled
        return self._held[0]

    def run(self, scaled: Model, request: Request) -> Outcome:
        """What the library says, unchecked."""
        began = time.monotonic()
        backend = self.backend(scaled)
        if request.stop():
            return Outcome("stopped", reason="interrupted", interrupted=True)
        return backend.solve(request.since(began))

    def checker(self, *, highs: bool, careful: bool) -> "LoadedModel":
        """A second load for second opinions, of HiGHS or of the same solver. It stays loaded too."""
        if (highs, careful) not in self._checkers:
            settings = Settings(threads=self.settings.threads) if highs else self.settings
            settings = replace(settings, careful=careful)
            self._checkers[highs, careful] = (
                self._highs(settings) if highs else LoadedModel(self.choice, settings)
            )
        return self._checkers[highs, careful]

    def auxiliary(self) -> "LoadedModel":
        """HiGHS with tight tolerances, for the LPs that find certificates."""
        return self._highs(Settings(threads=self.settings.threads, tight=True))

    def _highs(self, settings: Settings) -> "LoadedModel":
        return (
            _ScalingHighs(settings)
            if self.choice.capabilities.integer_only
            else LoadedModel(choose("highs"), settings)
        )

    def _new_backend(self, scaled: Model) -> Backend:
        return as_written.load(self.choice.adapter, self.choice.capabilities, scaled, self.settings)


class _ScalingHighs(LoadedModel):
    """HiGHS beside a solver whose models are not scaled."""

    def __init__(self, settings: Settings) -> None:
        choice = choose("highs")
        super().__init__(replace(choice, capabilities=replace(choice.capabilities, rays=False)), settings)

    def run(self, scaled: Model, request: Request) -> Outcome:
        own = self.scaled(scaled, steady=False)
        return own.outcome(super().run(own.model, own.request(request)))


def _big_ms_hold(basis: Model, model: Model) -> bool:
    """Whether the big-Ms of `basis` serve `model`. In a relaxation, any change alters what they mean."""
    if basis.definitions is not model.definitions or not same_columns_and_implications(basis, model):
        return False
    if not model.columns.integer[model.implications.trigger].all():
        return model.columns is basis.columns and model.rows is basis.rows
    return (
        begins_with(model.rows.matrix, basis.rows.matrix)
        and no_looser(model.columns, basis.columns)
        and no_looser(model.rows, basis.rows)
    )


def _around(rows: Rows, count: int, linear: Rows) -> Rows:
    """`linear`, with the present bounds of its first `count` rows, followed by the rest of `rows`."""
    lower = np.concatenate([rows.lower[:count], linear.lower[count:], rows.lower[count:]])
    upper = np.concatenate([rows.upper[:count], linear.upper[count:], rows.upper[count:]])
    if len(rows) == count:
        return Rows(linear.matrix, lower, upper, linear.blocks)
    matrix = stack([linear.matrix, rows.matrix[count:]], rows.matrix.shape[1])
    return Rows(
        matrix, lower, upper, linear.blocks + Blocks([Block.numbered("added", len(rows) - count, "helper")])
    )
