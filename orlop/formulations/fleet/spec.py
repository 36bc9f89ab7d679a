"""Chartering maintenance vessels for an offshore wind farm. Numbers in brackets are Bloothoofd's (2023).

A job is one task on one turbine. With `pooled` = 0 this is the printed model, in running totals. With
`pooled` = 1 the planned jobs of a task share their variables, which is far smaller and has the same front.
"""

import math

import orlop as ol

spec = ol.Spec("Fleet selection")
n, p, v = spec.set("month"), spec.set("day", doc="numbered from 1"), spec.set("vessel")
m, w = spec.set("task"), spec.set("turbine")
first, until, k = n.alias("first"), n.alias("until"), m.alias("earlier_task")

# The site and its calendar
distance = spec.param("distance", lb=0, unit="km", doc="from the base to the farm")
rated_power = spec.param("rated_power", lb=0, unit="MW", doc="of one turbine")
shift = spec.param("shift", lb=0, ub=24, unit="h", doc="the working day, with the passage")
berths = spec.param("berths", lb=0, doc="room at the base")
discount = spec.param("discount", lb=0, ub=1, doc="the factor on a charter for each further month")
capacity_factor = spec.param("capacity_factor", n, lb=0, ub=1)
power_price = spec.param("power_price", n, lb=0, unit="€/MWh")
month_of = spec.map("month_of", p, to=n)
wave_height = spec.param("wave_height", p, lb=0, unit="m", doc="the day's mean significant wave height")
wind_speed = spec.param("wind_speed", p, lb=0, unit="m/s", doc="needed only if some vessel has a wind_limit")

# Vessels
teams = spec.param("teams", v, lb=1, doc="teams of technicians on board")
wave_limit = spec.param("wave_limit", v, lb=0, unit="m")
wind_limit = spec.param("wind_limit", v, default=math.inf, lb=0, unit="m/s")
speed = spec.param("speed", v, lb=0.1, unit="m/s")
berth_use = spec.param("berth_use", v, lb=0.01)
day_rate = spec.param("day_rate", v, lb=0, unit="€/day")
fixed_cost = spec.param("fixed_cost", v, lb=0, unit="€/month")
fixed_cost_factor = spec.param("fixed_cost_factor", n, v, default=1, lb=0, doc="on fixed_cost in the month")
crew_cost = spec.param("crew_cost", v, lb=0, unit="€/trip")
fuel_use = spec.param("fuel_use", v, lb=0, unit="l/h", doc="under way")
idle_fuel_use = spec.param("idle_fuel_use", v, lb=0, unit="l/h", doc="while the teams work")
fuel_price = spec.param("fuel_price", v, lb=0, unit="€/l")
fuel_emissions = spec.param("fuel_emissions", v, lb=0, unit="kg CO₂e/l")
efficiency = spec.param("efficiency", v, default=1, lb=0, ub=1, doc="the share of time on site spent working")

# Tasks and jobs
hours = spec.param("hours", m, lb=0.01, unit="team hours")
task_cost = spec.param("task_cost", m, lb=0, unit="€/job")
task_cost_factor = spec.param("task_cost_factor", m, v, default=1, lb=0, doc="on task_cost from the vessel")
optional = spec.param("optional", m, default=0, lb=0, ub=1, doc="1 if its jobs may be left unfinished")
penalty = spec.param("penalty", m, default=0, lb=0, unit="€/job", doc="for leaving one unfinished")
follows = spec.relation(
    "follows", m, k, doc="on one turbine, the task starts after the earlier one's last day"
)
planned = spec.relation("planned", m, w, doc="preventive jobs")
failure = spec.relation("failure", m, w, doc="corrective jobs: the turbine is down until the repair")
failure_day = spec.param("failure_day", m, w, lb=1)
pooled = spec.param("pooled", default=1, lb=0, ub=1, doc="1 for the pooled model, 0 for the printed one")

passage = 2 * 1000 * distance / speed[v] / 3600  # (5.3), hours out and back
on_site = efficiency[v] * teams[v] * (shift - passage)  # team hours that a trip gives
months = until.position - first.position + 1
days_hired = ol.sum(1, over=p, where=(month_of[p] >= first) & (month_of[p] <= until))
charter_cost = day_rate[v] * days_hired * discount ** (months - 1)  # (5.1)
day_lost = 24 * rated_power * power_price[month_of[p]] * capacity_factor[month_of[p]]  # (5.2)
wind = ol.where(wind_limit[v] < math.inf, wind_speed[p], 0)
can_sail = (wave_height[p] <= wave_limit[v]) & (wind <= wind_limit[v]) & (on_site > 0)  # (3.9)

# Tasks that follow each other pool exactly only as plain chains of short, planned jobs. Others stay single.
leaders = spec.expression("leaders", ol.sum(1, over=k, where=follows[m, k]), forall=m)
followers = spec.expression("followers", ol.sum(1, over=k, where=follows[k, m]), forall=m)
is_linked, is_followed = leaders[m] + followers[m] > 0, followers[m] > 0
is_mixed = failure[m, w] | failure[k, w] | (planned[m, w] & ~planned[k, w])
is_awkward = (leaders[m] > 1) | (followers[m] > 1) | (is_linked & (hours[m] > shift))
tangles = spec.expression(
    "tangles", ol.sum(1, over=(m, k, w), where=follows[m, k] & is_mixed) + ol.sum(1, over=m, where=is_awkward)
)
jobs = spec.expression("jobs", ol.sum(1, over=w, where=planned[m, w]), forall=m)[m]
is_pool = (pooled > 0) & (jobs > 0) & ((tangles == 0) | ~is_linked)
is_single = failure[m, w] | (planned[m, w] & ~is_pool)
is_broken = failure[m, w] & (p.value >= failure_day[m, w])
is_open = is_broken | (planned[m, w] & ~is_pool)  # (3.15)

charter = spec.integer("charter", v, first, until, lb=0, where=first <= until, doc="x: contracts")
fleet = spec.integer("fleet", n, v, lb=0, ub=berths / berth_use[v], doc="w: vessels on hire")
trips = spec.integer("trips", p, v, lb=0, where=can_sail, doc="u: vessels that sail")
all_trips = spec.integer("all_trips", v, lb=0, doc="at most their total, for a solver to branch on")

work = spec.var("work", m, w, p, v, lb=0, where=is_open & can_sail, unit="team hours", doc="t")
last_work = spec.var("last_work", m, w, p, v, lb=0, where=is_broken & can_sail, doc="t, last day")
finish = spec.binary("finish", m, w, p, where=is_open, doc="γ: the job ends on this day")
unfinished = spec.binary("unfinished", m, w, ub=optional[m], where=is_single, doc="β (5.9)")
banked = spec.var(
    "banked", m, w, p, lb=0, where=is_open, absent=0, before=0, doc="work on a job not yet ended"
)
ended = spec.var("ended", m, w, p, where=is_open & is_followed, absent=0, before=0, doc="γ so far")

pool_work = spec.var("pool_work", m, p, v, lb=0, where=is_pool & can_sail, unit="team hours")
pool_left = spec.integer("pool_left", m, lb=0, ub=optional[m] * jobs, where=is_pool, doc="unfinished jobs")
pool_hours = spec.var("pool_hours", m, p, where=is_pool & is_linked, before=0, doc="so far")
pool_ended = spec.integer("pool_ended", m, p, lb=0, ub=jobs, where=is_pool & is_followed, before=0)

# The fleet
sailed = ol.sum(trips[p, v], over=p)
hired = ol.sum(charter[v, first, until], over=(first, until), where=(first <= n) & (n <= until))
spec.constraint("on_hire", fleet[n, v] == hired, forall=(n, v), doc="(3.5), (3.6)")
spec.constraint("room", ol.sum(berth_use[v] * fleet[n, v], over=v) <= berths, forall=n, doc="(3.7)")
spec.constraint("sails", trips[p, v] <= fleet[month_of[p], v], forall=(p, v), where=can_sail, doc="(3.8)")
spec.constraint("trip_count", all_trips[v] <= sailed, forall=v)
day_work = ol.sum(work[m, w, p, v], over=(m, w)) + ol.sum(pool_work[m, p, v], over=m)
spec.constraint("day_length", day_work <= on_site * trips[p, v], forall=(p, v), where=can_sail, doc="(3.10)")
spec.constraint("enough_trips", ol.sum(day_work, over=p) <= ol.max(on_site, 0) * all_trips[v], forall=v)

# Single jobs
today, on_last_day = ol.sum(work[m, w, p, v], over=v), ol.sum(last_work[m, w, p, v], over=v)
ends = hours[m] * finish[m, w, p]
spec.constraint(
    "bank", banked[m, w, p] == banked[m, w, p - 1] + today - ends, (m, w, p), is_open, doc="(3.11)"
)
spec.constraint(
    "no_work_after",
    banked[m, w, p.last] <= hours[m] * unfinished[m, w],
    forall=(m, w),
    where=is_single,
    doc="(3.12)",
)
spec.constraint(
    "ends_once",
    ol.sum(finish[m, w, p], over=p) + unfinished[m, w] == 1,
    forall=(m, w),
    where=is_single,
    doc="(3.13)",
)
spec.constraint(
    "one_shift", ol.sum(work[m, w, p, v] / teams[v], over=v) <= shift, (m, w, p), is_open, doc="(3.14)"
)
spec.constraint(
    "ends_at_work", today >= ol.min(hours[m], 1) * finish[m, w, p], (m, w, p), is_open, doc="(3.16)"
)
spec.constraint(
    "count_ended",
    ended[m, w, p] == ended[m, w, p - 1] + finish[m, w, p],
    forall=(m, w, p),
    where=is_open & is_followed,
)
spec.constraint(
    "in_order",
    banked[m, w, p] + ends <= hours[m] * ended[k, w, p - 1],
    forall=(m, k, w, p),
    where=follows[m, k] & is_open & (failure[k, w] | planned[k, w]),
    doc="(3.18)",
)

# A repair's last day counts by the hour: (3.20) to (3.22), with the job's own hours for the big M.
spec.constraint("last_is_work", last_work[m, w, p, v] <= work[m, w, p, v], (m, w, p, v), is_broken & can_sail)
spec.constraint("last_ends", on_last_day <= ends, (m, w, p), is_broken)
spec.constraint("rest_is_banked", today - on_last_day <= banked[m, w, p], (m, w, p), is_broken)

# These cut off no plan, but they tell the solver that a repair takes a full trip.
spec.constraint(
    "repair_sails", work[m, w, p, v] <= hours[m] * trips[p, v], (m, w, p, v), is_broken & can_sail
)
in_month = ol.sum(work[m, w, p, v], over=p, where=month_of[p] == n)
spec.constraint("repair_hires", in_month <= hours[m] * fleet[n, v], (m, w, n, v), failure[m, w])

# Pooled jobs
pool_today = ol.sum(pool_work[m, p, v], over=v)
spec.constraint(
    "pool_done", ol.sum(pool_today, over=p) >= hours[m] * (jobs - pool_left[m]), m, is_pool, doc="(3.11)"
)
spec.constraint("pool_no_more", ol.sum(pool_today, over=p) <= hours[m] * jobs, m, is_pool, doc="(3.12)")
spec.constraint(
    "pool_shifts",
    ol.sum(pool_work[m, p, v] / teams[v], over=v) <= shift * jobs,
    (m, p),
    is_pool,
    doc="(3.14)",
)
spec.constraint(
    "count_pool_hours",
    pool_hours[m, p] == pool_hours[m, p - 1] + pool_today,
    forall=(m, p),
    where=is_pool & is_linked,
)
spec.constraint(
    "count_pool_ended", hours[m] * pool_ended[m, p] <= pool_hours[m, p], (m, p), is_pool & is_followed
)
spec.constraint("pool_ends_once", pool_ended[m, p] + pool_left[m] <= jobs, (m, p), is_pool & is_followed)
spec.constraint(
    "pool_in_order",
    pool_hours[m, p] <= hours[m] * pool_ended[k, p - 1],
    forall=(m, k, p),
    where=follows[m, k] & is_pool,
    doc="(3.18)",
)

# Turbine days lost (3.4), and what they cost (3.2d) to (3.2g)
stopped = (
    ol.sum(work[m, w, p, v] / teams[v], over=(m, w, v), where=~failure[m, w])
    + ol.sum(last_work[m, w, p, v] / teams[v], over=(m, w, v))
    + ol.sum(pool_work[m, p, v] / teams[v], over=(m, v))
) / 24
waited = ol.sum(
    (p.value - failure_day[m, w]) * finish[m, w, p] + unfinished[m, w], over=(m, w), where=is_broken
)

task_work = ol.sum(work[m, w, p, v], over=(w, p)) + ol.sum(pool_work[m, p, v], over=p)
left = ol.sum(unfinished[m, w], over=w) + pool_left[m]
burnt = passage * fuel_use[v] * sailed + idle_fuel_use[v] * ol.sum(day_work, over=p) / teams[v]
fuel = spec.expression("fuel", burnt, forall=v, unit="l")
parts = [
    spec.expression(name, part, unit="€")
    for name, part in {
        "charters": ol.sum(charter_cost * charter[v, first, until], over=(v, first, until)),
        "upkeep": ol.sum(fixed_cost[v] * fixed_cost_factor[n, v] * fleet[n, v], over=(n, v)),
        "crews": ol.sum(crew_cost[v] * sailed, over=v),
        "fuel_bill": ol.sum(fuel_price[v] * fuel[v], over=v),
        "materials": ol.sum(task_cost[m] * task_cost_factor[m, v] / hours[m] * task_work, over=(m, v)),
        "lost_power": ol.sum(day_lost * (stopped + waited), over=p),
        "penalties": ol.sum(penalty[m] * left, over=m),
    }.items()
]
farm_days = ol.sum(1, over=p) * ol.sum(1, over=w)

spec.minimize("cost", sum(parts), unit="€", doc="(3.2)")
spec.minimize("emissions", ol.sum(fuel_emissions[v] * fuel[v], over=v), unit="kg CO₂e", doc="(3.3)")
spec.maximize("availability", 1 - ol.sum(stopped + waited, over=p) / farm_days, doc="(3.4)")
