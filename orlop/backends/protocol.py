"""What an adapter for a solver library provides.

An adapter only translates. Degenerate models, scaling, "infeasible or unbounded" and the check and
repair of points are dealt with above it, once for all solvers.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from orlop.model.arrays import Floats, Ints
from orlop.model.model import Model
from orlop.model.parts import Objective, Rows

if TYPE_CHECKING:
    from orlop.backends.nonlinear.program import Nonlinear

Ending: TypeAlias = Literal["optimal", "infeasible", "unbounded", "infeasible_or_unbounded", "stopped"]
Lazy: TypeAlias = Callable[[Floats], Rows | None]
Watcher: TypeAlias = Callable[[float | None, float | None], None]
Listener: TypeAlias = Callable[[Floats, float | None], object]
Offer: TypeAlias = Callable[[], Floats | None]

DEFAULT_GAP = 1e-6
ABSOLUTE_GAP = 1e-9
NONLINEAR_ABSOLUTE_GAP = 1e-6
TIGHT_TOLERANCE = 1e-9


# A global solver may branch for ever on a convex model with no integers, which cuts settle at once.
CONVEX_NODES = 100


class Level(IntEnum):
    """The classes of convex models, of which each holds those before it."""

    NONE, LINEAR, QUADRATIC_OBJECTIVE, SECOND_ORDER, EXPONENTIAL_AND_POWER = range(5)


@dataclass(frozen=True)
class Classes:
    """The models that a solver takes: the convex ones up to a level, without integers and with, and others.

    `form` says whether it wants quadratic rows as cones, cones as quadratic rows, or takes both. `proves`
    is false where its bound on a model with no integers is only the value of its point. One with
    `short_sums` is slow on a quadratic function of many variables, and gets it in pieces.
    """

    continuous: Level = Level.LINEAR
    integer: Level = Level.LINEAR
    nonconvex: Literal["no", "local", "global"] = "no"
    form: Literal["cones", "quadratic", "both"] = "both"
    proves: bool = True
    lacks: tuple[str, ...] = ()
    short_sums: bool = False


@dataclass(frozen=True)
class Capabilities:
    """What a backend does natively. Where it does not, Orlop gets the same result another way.

    `global_constraints` names the kinds that it gets in place of their rewrites. One that is `integer_only`
    gets the model unscaled, with its definitions, and no big-M.
    """

    in_place: bool = False
    start: bool = False
    indicators: bool = False
    lazy: bool = False
    rays: bool = False
    careful: bool = False
    global_constraints: tuple[str, ...] = ()
    integer_only: bool = False


@dataclass(frozen=True)
class Settings:
    """What holds for the life of a loaded model.

    `inner` is what follows the colon in "pyomo:glpk". `tight` asks for tolerances of `TIGHT_TOLERANCE`.
    With `exporting` the model goes to the user, and is not solved here. `careful` asks for a second
    opinion, with no presolve. With `nonlinear`, more is added to the model before it is solved.
    """

    inner: str | None = None
    threads: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    tight: bool = False
    names: bool = False
    exporting: bool = False
    careful: bool = False
    nonlinear: bool = False


@dataclass(frozen=True)
class Request:
    """What holds for one solve, and must not stick to the next.

    `gap` is |objective − bound| / |objective|. `start` is NaN where unknown. `stop()` turns true on
    Ctrl-C. `watch(incumbent, bound)` shows progress. `lazy(point)` gives the rows that a point breaks.
    `incumbent(point, bound)` hears of each better point, after which `stop()` may be true.
    `offer()` gives a better point that was found elsewhere, if there is a new one; a backend may ignore it.
    """

    time_limit: float | None = None
    gap: float = DEFAULT_GAP
    start: Floats | None = None
    stop: Callable[[], bool] = bool
    watch: Watcher | None = None
    lazy: Lazy | None = None
    incumbent: Listener | None = None
    offer: Offer | None = None

    def since(self, began: float, at_least: float = 0.0) -> "Request":
        """The request with the time that is left, if its clock started at `began` on `time.monotonic`.

        Examples:
            >>> import time
            >>> from orlop.extend import Request
            >>> Request(time_limit=10).since(time.monotonic() - 60, at_least=1).time_limit
            1
        """
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - (time.monotonic() - began), at_least))


@dataclass(frozen=True)
class Outcome:
    """What the library said, unchecked.

    `bound` includes the objective's constant. A dual is the change of the objective per unit of the
    row's active side. `reason` says what stopped the solve, such as "time limit". `ray` is for Orlop to
    fill in: the Farkas ray or the improving ray that proves a verdict.
    """

    ending: Ending
    point: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None
    reason: str = ""
    interrupted: bool = False
    ray: Floats | None = None


class Backend(ABC):
    """A linear model loaded into one library.

    The model has implications only if the backend has `indicators`, and the methods that change it
    are called only if the backend has `in_place`. One that raises NotImplementedError has the model
    loaded again.

    Examples:
        >>> from orlop.backends.adapters.highs import Highs  # Orlop's own stands in for yours
        >>> from orlop.extend import Objective, Request, Settings
        >>> spec = ol.Spec("Two")
        >>> x, y = spec.var("x", lb=0, ub=3), spec.var("y", lb=0, ub=3)
        >>> spec.constraint("room", x + y <= 4)
        >>> spec.maximize("gain", 2 * x + y)
        >>> model = spec.compile()
        >>> backend = Highs(model, Settings())
    """

    @abstractmethod
    def __init__(self, model: Model, settings: Settings) -> None: ...

    @property
    @abstractmethod
    def native(self) -> Any:
        """The library's own model."""

    @abstractmethod
    def solve(self, request: Request) -> Outcome:
        """Solve the model as it now stands, and say what the library said.

        Examples:
            >>> outcome = backend.solve(Request(time_limit=10))
            >>> outcome.ending, outcome.point.tolist()
            ('optimal', [3.0, 1.0])
        """

    def _add_nonlinear(self, part: "Nonlinear") -> None:
        """For Orlop's own adapters, once, before the solve: what their line in `classes.py` promises."""
        raise NotImplementedError

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Give the columns of these numbers new bounds.

        Examples:
            >>> backend.set_column_bounds(np.array([0]), np.zeros(1), np.ones(1))
            >>> backend.solve(Request()).point.tolist()
            [1.0, 3.0]
        """
        raise NotImplementedError

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        """Give the rows of these numbers new limits.

        Examples:
            >>> backend.set_row_bounds(np.array([0]), np.zeros(1), np.array([5.0]))
            >>> backend.solve(Request()).point.tolist()
            [3.0, 2.0]
        """
        raise NotImplementedError

    def set_objective(self, objective: Objective) -> None:
        """Replace the costs, the constant and the sense.

        Examples:
            >>> backend.set_objective(Objective("mirrored", "maximize", np.array([1.0, 2.0])))
            >>> backend.solve(Request()).point.tolist()
            [1.0, 3.0]
        """
        raise NotImplementedError

    def add_rows(self, rows: Rows) -> None:
        """Append rows.

        Examples:
            >>> backend.add_rows(model.rows)
            >>> len(backend.solve(Request()).duals)
            2
        """
        raise NotImplementedError

    def keep_rows(self, count: int) -> None:
        """Delete all but the first rows.

        Examples:
            >>> backend.keep_rows(0)
            >>> backend.solve(Request()).point.tolist()
            [3.0, 3.0]
        """
        raise NotImplementedError

    def set_coefficients(self, rows: Ints, columns: Ints, values: Floats) -> None:
        """Set entries of the matrix, one for each row and column given.

        Examples:
            >>> backend.set_coefficients(np.array([0]), np.array([1]), np.array([0.5]))
            >>> backend.solve(Request()).point.tolist()
            [2.5, 3.0]
        """
        raise NotImplementedError

    def ray(self) -> Floats | None:
        """After an infeasible LP, Farkas multipliers: positive for a row's lower side.

        Examples:
            >>> backend.set_row_bounds(np.array([0]), np.array([7.0]), np.array([np.inf]))
            >>> backend.solve(Request()).ending, np.sign(backend.ray()).tolist()
            ('infeasible', [1.0])
        """
        return None


@dataclass(frozen=True)
class Registration:
    """A backend's line in the table of solvers, which can be read without importing its library.

    `adapter` is "module:Class". `library` is the module that the adapter needs and `distribution` the
    package that brings it. `extra` is Orlop's extra for that package, where there is one.
    """

    adapter: str
    library: str
    distribution: str
    capabilities: Capabilities = Capabilities()
    extra: str | None = None
    default_inner: str | None = None
