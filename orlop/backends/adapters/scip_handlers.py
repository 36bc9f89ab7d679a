"""The plug-ins through which SCIP calls back: lazy rows, Ctrl-C and progress."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, SCIP_STAGE

from orlop.backends.protocol import Lazy, Request
from orlop.model.parts import Rows

# After every built-in handler, so that only points that meet the model's own rows are looked at.
_LAST = -9_000_000


class LazyRows(pyscipopt.Conshdlr):  # type: ignore[misc]
    """Rejects a point that breaks a lazy row, and adds that row to the search."""

    def __init__(self, scip: Any, variables: list[Any], relations: Callable[[Rows], Iterable[Any]]) -> None:
        self.lazy: Lazy | None = None
        self.error: BaseException | None = None
        self._variables, self._relations = variables, relations
        scip.includeConshdlr(
            self, "lazy", "rows on demand", enfopriority=_LAST, chckpriority=_LAST, needscons=False
        )
        # These reason from the rows that SCIP can see, and would cut off optima.
        scip.setParams(
            {"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False, "misc/usesymmetry": 0}
        )

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        passed = self._broken(solution) is None and self.error is None
        return {"result": SCIP_RESULT.FEASIBLE if passed else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        rows = self._broken(None)
        if rows is None:
            return {"result": SCIP_RESULT.FEASIBLE if self.error is None else SCIP_RESULT.CUTOFF}
        for relation in self._relations(rows):
            self.model.addCons(relation)
        return {"result": SCIP_RESULT.CONSADDED}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conslock(self, *_: Any) -> None:
        """Locks are not needed with dual reductions off."""

    def _broken(self, solution: Any) -> Rows | None:
        if self.lazy is None or self.error is not None:
            return None
        try:
            return self.lazy(np.array([self.model.getSolVal(solution, each) for each in self._variables]))
        except BaseException as error:
            # It would be lost on the way through SCIP, so it is kept and raised after the solve.
            self.error = error
            self.model.interruptSolve()
            return None


class Events(pyscipopt.Eventhdlr):  # type: ignore[misc]
    """Reports progress and incumbents, and polls for a stop.

    SCIP's own handler of Ctrl-C is deaf once a solve within a callback has run, and is off in a thread.
    """

    def __init__(self, scip: Any, variables: list[Any]) -> None:
        self.request, self._variables = Request(), variables
        scip.includeEventhdlr(self, "events", "reports progress and stops when asked")

    def eventinit(self) -> None:
        kinds = SCIP_EVENTTYPE
        self.model.catchEvent(
            kinds.NODEFOCUSED | kinds.LPSOLVED | kinds.GAPUPDATED | kinds.BESTSOLFOUND, self
        )

    def eventexec(self, event: Any) -> None:
        scip, request, kind = self.model, self.request, event.getType()
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND and request.incumbent is not None:
            best = scip.getBestSol()
            request.incumbent(np.array([best[each] for each in self._variables]), None)
        if kind & SCIP_EVENTTYPE.GAPUPDATED and request.watch is not None:
            request.watch(scip.getPrimalbound(), scip.getDualbound())
        if request.stop() and scip.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
            scip.interruptSolve()
