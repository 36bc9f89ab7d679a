"""A schedule for the jobs now in a flow shop, with a penalty on each minute past a waiting limit.

`spec` is the compact linear program, and `printed` the mixed-integer model (2.1) to (2.13) of
Nurdiansyah (2024). Time 0 is now. Jobs are listed furthest along first, and keep that order.

The starts that a job has behind it are held by their bounds. Time already spent in a queue therefore
counts, and from one decision to the next only bounds and machines change.
"""

import math

import orlop as ol


def flow_shop(spec: ol.Spec) -> tuple[ol.Index, ol.Index, ol.Param, ol.Variable]:
    """What the two models share: everything but the machines."""
    j, f = spec.set("job"), spec.set("stage")
    g = f.alias("later")
    through = spec.map("through", j, to=f, default=ol.AFTER, doc="the last stage that is planned for the job")
    earliest = spec.param("earliest", j, f, default=0, unit="min")
    latest = spec.param("latest", j, f, default=math.inf, unit="min")
    p = spec.param("processing", f, lb=0, unit="min")
    limit = spec.param(
        "limit", f, lb=0, default=math.inf, unit="min", doc="the longest wait before the stage"
    )
    alpha = spec.param("alpha", lb=0, default=1e6, doc="the penalty on a minute of breach at the last stage")
    reserve = spec.param("reserve", lb=0, ub=1, default=0, doc="the share of each limit kept for failures")

    planned = f <= through[j]
    queued = planned & (f > f.first)
    s = spec.var(
        "start", j, f, lb=earliest[j, f], ub=latest[j, f], where=planned, absent=0, before={j: -math.inf}
    )
    e = spec.var("breach", j, f, lb=0, where=queued, unit="min")
    kept = queued & (reserve > 0) & (limit[f] < math.inf)
    r = spec.var("reserve_used", j, f, lb=0, ub=reserve * limit[f], where=kept, absent=0, unit="min")

    wait = s[j, f] - s[j, f - 1] - p[f - 1]
    stages_left = ol.sum(1, over=g, where=g >= f)
    spec.constraint("flow", wait >= 0, forall=(j, f), where=queued)
    allowed = ol.where(kept, (1 - reserve) * limit[f], limit[f]) + r[j, f]
    spec.constraint("queue_time", wait <= allowed + e[j, f], forall=(j, f), where=queued)
    # A breach scraps the job, so it is far dearer than using up the reserve.
    penalty = alpha / stages_left * (e[j, f] + r[j, f] / 100)
    spec.minimize("delay", ol.sum(s[j, f] + penalty, over=(j, f)))
    return j, f, p, s


def compact() -> ol.Spec:
    """With M machines, a job can start once the job M places ahead of it at that stage has finished."""
    spec = ol.Spec("Queue-time loop")
    j, f, p, s = flow_shop(spec)
    machines = spec.param("machines", f, lb=1, doc="that are working")
    # Not every job has a stage still to visit. Those that have not are passed over in counting places.
    between = spec.param("between", j, f, default=0, lb=0, doc="jobs passed over to reach the one ahead")
    among = spec.param("among", j, f, default=0, lb=0, doc="jobs passed over to reach the M-th ahead")

    spec.constraint("order", s[j, f] >= s[j - 1 - between[j, f], f], forall=(j, f))
    spec.constraint("machine", s[j, f] >= s[j - machines[f] - among[j, f], f] + p[f], forall=(j, f))
    return spec


def assignment() -> ol.Spec:
    """A binary puts each job on a machine. Since jobs keep their order, the processing time serves as M."""
    spec = ol.Spec("Queue-time loop, as printed")
    j, f, p, s = flow_shop(spec)
    k, m = j.alias("follower"), spec.set("machine")
    visits = spec.relation("visits", j, f, doc="the planned stages that the job has yet to start")
    works = spec.relation("works", f, m)
    available = spec.param("available", f, m, default=0, unit="min", doc="when the machine comes free")
    y = spec.binary("assign", j, f, m, where=visits[j, f] & works[f, m])

    pair = visits[j, f] & visits[k, f] & (k > j)
    comes_free = ol.sum(available[f, m] * y[j, f, m], over=m)
    apart = s[k, f] + p[f] * (2 - y[j, f, m] - y[k, f, m]) >= s[j, f] + p[f]
    spec.constraint("one_machine", ol.sum(y[j, f, m], over=m) == 1, forall=(j, f), where=visits[j, f])
    spec.constraint("machine_free", s[j, f] >= comes_free, forall=(j, f), where=visits[j, f])
    spec.constraint("no_overlap", apart, forall=(j, k, f, m), where=pair & works[f, m])
    spec.constraint("order", s[k, f] >= s[j, f], forall=(j, k, f), where=pair)
    return spec


spec, printed = compact(), assignment()
