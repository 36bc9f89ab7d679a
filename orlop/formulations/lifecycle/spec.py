"""Scheduling an offshore wind farm through its life. Numbers in brackets are those of Kuipers (2020).

Each block of constraints is written once. The seven models, at the end, are composed from them.
"""

import orlop as ol
from orlop.formulations.lifecycle.preparation import from_weather


class Farm:
    """The sets, data and variables that all seven models share.

    With `pooled`, an asset stands for several like turbines and `started` counts them. With `recourse`,
    corrective tasks have a variable of their own, so that they can wait until a scenario is known.
    """

    def __init__(self, spec: ol.Spec, *, pooled: bool = False, recourse: bool = False) -> None:
        self.spec = spec
        a, i, t = self.a, self.i, self.t = spec.set("asset"), spec.set("task"), spec.set("step")
        self.r, self.p = spec.set("vessel"), spec.set("period", doc="the length of a charter")
        self.j = i.alias("next_task")

        self.period_of = spec.map("period_of", t, to=self.p)
        self.sigma = spec.map(
            "sigma", i, t, to=t, default=ol.BEFORE, doc="the latest start that ends before the step begins"
        )
        self.value = spec.param("energy_value", t, lb=0, doc="what one turbine earns in the step")
        self.discount = spec.param("discount", lb=0, doc="the factor for each period")
        self.turbines = spec.param("turbines", a, lb=1, doc="how many the asset stands for") if pooled else 1

        if pooled:
            self.starts = [spec.integer("started", a, i, t, lb=0, ub=self.size(), before=0)]
        elif recourse:
            self.corrective = spec.relation("corrective", i)
            self.starts = [
                spec.binary("started", a, i, t, where=~self.corrective[i], absent=0, before=0),
                spec.binary("repair_started", a, i, t, where=self.corrective[i], absent=0, before=0),
            ]
        else:
            self.starts = [spec.binary("started", a, i, t, before=0, doc="at or before the step")]

    def size(self) -> ol.Expr | int:
        return self.turbines if isinstance(self.turbines, int) else self.turbines[self.a]

    def started(self, i: ol.Position, t: ol.Position) -> ol.Expr:
        first, *others = (s[self.a, i, t] for s in self.starts)
        return sum(others, first)

    def finished(self, i: ol.Position, t: ol.Position) -> ol.Expr:
        return self.started(i, self.sigma[i, t])

    def active(self, i: ol.Position, t: ol.Position) -> ol.Expr:
        return self.started(i, t) - self.finished(i, t)


def schedule(f: Farm) -> None:
    """Tasks stay started (2), those required end in time (3), and they keep their order (4)."""
    spec, a, i, j, t = f.spec, f.a, f.i, f.j, f.t
    required, precedes = spec.relation("required", i), spec.relation("precedes", i, j)
    spec.constraint("stays_started", f.started(i, t - 1) <= f.started(i, t), (a, i, t), where=t != t.first)
    spec.constraint("in_time", f.finished(i, t.last) >= f.size(), (a, i), where=required[i])
    spec.constraint("in_order", f.started(j, t) <= f.finished(i, t), (a, i, j, t), where=precedes[i, j])


def profit(f: Farm, online: ol.Expr) -> None:
    """Charter what the active tasks need (5), (7), and maximise earnings less charters (1)."""
    spec, a, i, t, r, p = f.spec, f.a, f.i, f.t, f.r, f.p
    needs = spec.param("needs", i, r, default=0, lb=0, doc="vessels that the task holds until it ends")
    price = spec.param("charter_price", r, p, lb=0, doc="of one vessel for the period")
    most = spec.param("charter_limit", r, p, lb=0)
    chartered = spec.integer("chartered", r, p, lb=0, ub=most[r, p])

    in_use = ol.sum(needs[i, r] * f.active(i, t), over=(a, i))
    spec.constraint("enough_vessels", chartered[r, f.period_of[t]] >= in_use, (r, t))

    producing = spec.expression("producing", ol.sum(online, over=a), t, doc="turbines that earn")
    earned = ol.sum(f.discount ** f.period_of[t].position * f.value[t] * producing[t], over=t)
    spent = ol.sum(f.discount**p.position * price[r, p] * chartered[r, p], over=(r, p))
    spec.maximize("profit", spec.expression("earnings", earned) - spec.expression("charter_cost", spent))
    thrift = ol.sum(producing[t], over=t) - ol.sum(chartered[r, p], over=(r, p))
    spec.maximize("thrift", thrift, doc="for given starts: all online that can be, and no idle charter")


def installed(f: Farm, t: ol.Position) -> tuple[ol.Relation, ol.Expr]:
    """The last installation task, and whether it has ended before step t."""
    last = f.spec.relation("last_installation", f.i)
    return last, ol.sum(f.finished(f.i, t), over=f.i, where=last[f.i])


def removal_begun(f: Farm) -> ol.Expr:
    """Whether the first decommissioning task has started."""
    first, k = f.spec.relation("first_removal", f.i), f.i.alias("removal_task")
    return ol.sum(f.started(k, f.t), over=k, where=first[k])


class Wear:
    """An asset is online only while some work on it is recent enough: (12), (21), (36), (45), (52).

    A farm that is built in the plan starts its life with its `last_installation` task. One that stands
    already has some `remaining_life`, and is `old` once that has run out.
    """

    def __init__(self, f: Farm, last_installation: ol.Relation | None = None) -> None:
        spec, a, i, t = f.spec, f.a, f.i, f.t
        self.maintenance = spec.relation("maintenance", i)
        self.online = spec.binary("online", a, t)
        life = spec.param("life", a, i, lb=0, unit="steps", doc="from the end of the task to a failure")
        self.recent = f.finished(i, t) - f.finished(i, t - life[a, i])
        if last_installation is None:
            self.renews = self.maintenance[i]
            remaining = spec.param("remaining_life", a, lb=0, unit="steps")
            self.old: ol.Condition | None = t.position >= remaining[a]
        else:
            self.renews, self.old = self.maintenance[i] | last_installation[i], None
        renewals = ol.sum(self.recent, over=i, where=self.renews)
        spec.constraint("wear", self.online[a, t] <= renewals, (a, t), where=self.old)


def downtime(f: Farm, wear: Wear) -> None:
    """An asset is offline while it is being maintained: (37), (47), (54)."""
    a, i, t = f.a, f.i, f.t
    idle = ol.implies(wear.online[a, t] == 1, f.active(i, t) <= 0)
    f.spec.constraint("downtime", idle, (a, i, t), where=wear.maintenance[i])


def repairs(f: Farm, wear: Wear, corrective: ol.Relation) -> None:
    """A corrective task starts only on a failed asset, one with no recent work: (46), (53)."""
    spec, a, i, t = f.spec, f.a, f.i, f.t
    failed = spec.binary("failed", a, t, where=wear.old, absent=0)
    lapsed = ol.implies(failed[a, t] == 1, wear.recent <= 0)
    where = wear.renews if wear.old is None else wear.renews & wear.old
    spec.constraint("failure", lapsed, (a, i, t), where=where)
    # This follows from the rows above and the wear, but tightens the relaxation.
    spec.constraint("failed_is_offline", failed[a, t] + wear.online[a, t] <= 1, (a, t))
    starts_now = f.started(i, t) - f.started(i, t - 1)
    spec.constraint("repair_needs_failure", starts_now <= failed[a, t], (a, i, t), where=corrective[i])


def whole_life(f: Farm) -> Wear:
    """Online only between installation and removal (35), with no other work once removal begins (32)."""
    spec, a, i, t = f.spec, f.a, f.i, f.t
    (last, built), removed = installed(f, t), removal_begun(f)
    removal, wear = spec.relation("removal", i), Wear(f, last)
    spec.constraint("standing", wear.online[a, t] <= built - removed, (a, t))
    spec.constraint("left_alone", f.active(i, t) <= 1 - removed, (a, i, t), where=~removal[i])
    downtime(f, wear)
    return wear


def installation(spec: ol.Spec) -> ol.Spec:
    """(1) to (7). A turbine earns from the first period that it is online for all of (6)."""
    f = Farm(spec, pooled=True)
    schedule(f)
    first_step = spec.map("first_step", f.p, to=f.t)
    _, built = installed(f, first_step[f.period_of[f.t]])
    profit(f, built)
    return spec


def maintenance(spec: ol.Spec) -> ol.Spec:
    """(8) to (14), with online for 1 − broken."""
    f = Farm(spec)
    schedule(f)
    profit(f, Wear(f).online[f.a, f.t])
    return spec


def two_phase(spec: ol.Spec) -> ol.Spec:
    """(15) to (22): installation and maintenance."""
    f = Farm(spec)
    schedule(f)
    last, built = installed(f, f.t)
    online = Wear(f, last).online[f.a, f.t]
    spec.constraint("standing", online <= built, (f.a, f.t))
    profit(f, online)
    return spec


def decommissioning(spec: ol.Spec) -> ol.Spec:
    """(23) to (28). A turbine earns until its removal begins."""
    f = Farm(spec, pooled=True)
    schedule(f)
    profit(f, f.size() - removal_begun(f))
    return spec


def three_phase(spec: ol.Spec) -> ol.Spec:
    """(29) to (37): installation, maintenance and decommissioning."""
    f = Farm(spec)
    schedule(f)
    profit(f, whole_life(f).online[f.a, f.t])
    return spec


def corrective(spec: ol.Spec) -> ol.Spec:
    """(38) to (47): the three phases, with repairs after a failure."""
    f = Farm(spec)
    schedule(f)
    wear = whole_life(f)
    repairs(f, wear, spec.relation("corrective", f.i))
    profit(f, wear.online[f.a, f.t])
    return spec


def stochastic(spec: ol.Spec) -> ol.Spec:
    """(48) to (54) for one known future, which `ol.two_stage` copies for each scenario."""
    f = Farm(spec, recourse=True)
    schedule(f)
    wear = Wear(f)
    downtime(f, wear)
    repairs(f, wear, f.corrective)
    profit(f, wear.online[f.a, f.t])
    return spec


# from_weather works out sigma, energy_value and the calendar from tasks, vessels and hourly weather.
spec = installation(from_weather(ol.Spec("Wind farm lifecycle")))
