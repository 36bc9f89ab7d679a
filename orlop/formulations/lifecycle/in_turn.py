"""A warm start for many turbines: the best plan that serves them in turn, each through one chain of work.

The kth start of every task is then the kth turbine's, so wear can be counted rather than tracked, and the
model does not grow with the farm. It is a restriction, and gives no bound.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

import orlop as ol
from orlop.formulations.lifecycle.preparation import Prepared
from orlop.formulations.lifecycle.spec import Farm, profit, schedule
from orlop.formulations.lifecycle.tasks import in_order

_RESTRICTED = "The turbines are served in turn, so the plan is not proved optimal."


def in_turn(spec: ol.Spec, downtime: bool) -> ol.Spec:
    f = Farm(spec, pooled=True)
    schedule(f)
    a, i, j, t = f.a, f.i, f.j, f.t
    renews, chain = spec.relation("renews", i), spec.relation("chain", i, j)
    life = spec.param("life", i, lb=0, unit="steps")
    fresh = spec.var("fresh", a, i, t, lb=0, where=renews[i], doc="turbines online by this task's work")
    moved_on = ol.sum(f.started(j, t) if downtime else f.finished(j, t), over=j, where=chain[i, j])
    spec.constraint("latest_work", fresh[a, i, t] <= f.finished(i, t) - moved_on, (a, i, t), renews[i])
    spec.constraint(
        "wear", fresh[a, i, t] <= f.finished(i, t) - f.finished(i, t - life[i]), (a, i, t), renews[i]
    )
    profit(f, ol.sum(fresh[a, i, t], over=i))
    return spec


def start_in_turn(
    prepared: Prepared, model: ol.Model, solve: Callable[[ol.Model], ol.Solution], solver: str | ol.Solver
) -> ol.Solution | None:
    """The plan that `solve` finds, as a solution of the full model, if it is one."""
    data, count = prepared.spec_data(), len(prepared.turbines)
    work = [job for job in in_order(data["task"], data["precedes"]) if job in data["maintenance"]]
    renews = [*data["last_installation"], *work]
    chain = list(pairwise([*renews, *data.get("first_removal", ())]))
    spec = in_turn(ol.Spec("Turbines in turn"), downtime="first_removal" in data)
    data |= {"asset": ["all"], "turbines": count, "life": data["life"].min(axis=0)}
    data |= {"renews": renews, "chain": chain, "precedes": list(dict.fromkeys([*data["precedes"], *chain]))}
    pooled = solve(spec.compile({name: data[name] for name in spec.schema().fields}))
    if pooled.interrupted:
        raise KeyboardInterrupt
    if pooled.objective is None:
        return None
    counts = pooled["started"].to_numpy().reshape(len(data["task"]), -1)
    started = 1.0 * (counts > np.arange(count)[:, None, None] + 0.5)
    plan = ol.solve(model.fix({"started": started}), solver)
    if plan.objective is None:
        return None
    return replace(
        plan, model=model, status="feasible", bound=None, history=pooled.history, message=_RESTRICTED
    )
