"""One day's plan: model (8)–(57) of Papadopoulos, Fallahi, Yildirim and Ezzat.

Today, day 0, is planned by the hour and alike in all scenarios. The later days are planned for each
scenario. All turbines meet the same wind, so power and wear do not carry the turbine's index.
"""

import orlop as ol

spec = ol.Spec("Yaw and maintenance")
i, j, s = spec.set("turbine"), spec.set("yaw", unit="degrees"), spec.set("scenario")
t, d = spec.set("hour", range(24)), spec.set("day", range(10), doc="days from now")
k, e = t.alias("start"), d.alias("earlier")
later = d != d.first
N = ol.sum(1, over=s)

rated = spec.param("rated_power", lb=0, unit="MW")
preventive, corrective = (spec.param(f"{kind}_cost", lb=0, unit="$") for kind in ("preventive", "corrective"))
crew_rate, overtime_rate = (spec.param(f"{kind}_rate", lb=0, unit="$/h") for kind in ("crew", "overtime"))
vessel_rate, life_value = spec.param("vessel_rate", unit="$/day"), spec.param("life_value", unit="$/day")
crews, shift, most_overtime = (spec.param(name, lb=0) for name in ("crews", "shift_hours", "overtime_hours"))
first_light, last_light = spec.param("first_light"), spec.param("last_light")
due_within = spec.param("due_within", unit="days", doc="Nθ")
free_yaw = spec.param(
    "free_yaw", default=1, doc="0 keeps every turbine at the only yaw level, whatever its wear"
)

age = spec.param("age", i, lb=1, unit="days", doc="since the last repair")
ongoing = spec.param("ongoing", i, default=0, doc="ρ: 1 if a repair has begun")
life0 = spec.param("nominal_life", i, s, lb=0, unit="days", doc="λ⁰")
price, price_L = spec.param("price", t, s, unit="$/MWh"), spec.param("price_later", d, s, unit="$/MWh")
f, f_L = spec.param("power", t, j, s, lb=0, ub=1), spec.param("power_later", d, j, s, lb=0, ub=1)
F, F_L = spec.param("wear", t, j, s, lb=0), spec.param("wear_later", d, j, s, lb=0)
B, B_L = spec.param("mission", t, i, s, lb=1, unit="h"), spec.param("mission_later", d, i, s, lb=1, unit="h")
U = spec.param("interruption_cost", s, unit="$", doc="of a repair that runs past its day")
Y = spec.param("hourly_loss", s, unit="$/h", doc="for each hour that it runs past")
useful = spec.param("useful", t, j, default=1, doc="0 if another level gives more power for less wear")
useful_L = spec.param("useful_later", d, j, s, default=1)

running = life0[i, s] >= d.position + 1  # ζ⁰
peak, peak_L = rated * ol.max(f[t, j, s], over=j), 24 * rated * ol.max(f_L[d, j, s], over=j)
daylight = ol.between(first_light, t.value, last_light - 1)
criticality = (1 - ongoing[i]) * ol.max(age[i] - 2, 1)  # (1 − ρ) ξ


def cycle_cost(survivors: ol.Expr) -> ol.Expr:
    """What a repair on day d costs, over all scenarios."""
    return preventive * survivors + corrective * (N - survivors)


def cycle_days(survivors_on_e: ol.Expr) -> ol.Expr:
    """The days worked from the last repair to day d, over all scenarios."""
    return N * age[i] + ol.sum(survivors_on_e, over=e, where=e <= d)


def life_after(wear_today: ol.Expr | float, wear_later: ol.Expr | float) -> ol.Expr:
    """(10): a day that wears less than a nominal one adds the difference to the life."""
    today = (life0[i, s] >= 1) * ol.sum(1 - wear_today, over=t) / 24
    return life0[i, s] + today + ol.sum(1 - wear_later, over=d, where=later & running)


yaw = spec.binary("yaw_level", t, i, j, lb=1 - free_yaw, where=useful[t, j] == 1, doc="γ")
yaw_L = spec.binary("yaw_later", d, i, j, s, lb=1 - free_yaw, where=later & (useful_L[d, j, s] == 1))
m = spec.binary("repair", t, i, where=daylight, absent=0, doc="the repair starts in this hour")
m_L = spec.binary("repair_later", d, i, s, where=later)
due = spec.binary("due", i, doc="θ")
hardest = ol.max(useful[t, j] * F[t, j, s], over=j), ol.max(useful_L[d, j, s] * F_L[d, j, s], over=j)
shortest = spec.expression("shortest_life", life_after(*hardest), forall=(i, s))
longest = spec.expression("longest_life", life_after(0, 0), forall=(i, s))
life = spec.var("life", i, s, lb=shortest, ub=longest, unit="days", doc="λ")
alive = spec.binary("alive", d, i, s, lb=shortest >= d.position + 1, ub=longest >= d.position + 1, doc="ζ")
# The product of the cost rate and a repair relaxes only as well as these bounds on it.
fewest, most = (
    spec.expression(name, ol.sum(bound[i, s] >= d.position + 1, over=s), forall=(d, i))
    for name, bound in (("fewest_alive", shortest), ("most_alive", longest))
)
extremes = cycle_cost(fewest[d, i]), cycle_cost(most[d, i])
cheapest, dearest = ol.min(*extremes) / cycle_days(most[e, i]), ol.max(*extremes) / cycle_days(fewest[e, i])
c = spec.var("cost_rate", d, i, lb=cheapest, ub=dearest, unit="$/day")
p = spec.var("energy", t, i, s, lb=0, unit="MWh")
p_L = spec.var("energy_later", d, i, s, lb=0, where=later, unit="MWh")
vessel, vessel_L = spec.binary("vessel"), spec.binary("vessel_later", d, s, where=later)
q = spec.var("overtime", d, s, lb=0, ub=most_overtime, unit="h")  # (42), (45)

# Yaw, and the life that it leaves.
spec.constraint("one_level", ol.sum(yaw[t, i, j], over=j) <= 1, forall=(t, i))  # (8)
spec.constraint("one_level_later", ol.sum(yaw_L[d, i, j, s], over=j) <= 1, (d, i, s), later)  # (9)
worn = ol.sum(F[t, j, s] * yaw[t, i, j], over=j), ol.sum(F_L[d, j, s] * yaw_L[d, i, j, s], over=j)
spec.constraint("remaining_life", life[i, s] == life_after(*worn), forall=(i, s))  # (10)
spec.constraint(
    "lives", ol.implies(alive[d, i, s] == 1, life[i, s] >= d.position + 1), (d, i, s)
)  # (11), (13)
spec.constraint(
    "fails", ol.implies(alive[d, i, s] == 0, life[i, s] <= d.position + 1), (d, i, s)
)  # (12), (14)
# These two follow from those, but the relaxation is far tighter with them.
spec.constraint("stays_failed", alive[d, i, s] <= alive[d - 1, i, s], (d, i, s), later)
days_alive = ol.sum(alive[d, i, s], over=d)
spec.constraint("lives_out", ol.implies(alive[d.first, i, s] == 1, life[i, s] >= days_alive), (i, s))

# The dynamic maintenance cost: a cycle's expected cost over its expected length. (47)–(57)
survivors, earlier_survivors = ol.sum(alive[d, i, s], over=s), ol.sum(alive[e, i, s], over=s)
spec.constraint("dynamic_cost", c[d, i] * cycle_days(earlier_survivors) == cycle_cost(survivors), (d, i))

# Repairs.
repairs = ol.sum(m[t, i], over=t) + ol.sum(m_L[d, i, s], over=d)
spec.constraint("scheduled", repairs == due[i], forall=(i, s))  # (24)
spec.constraint("not_due", ol.implies(due[i] == 0, life[i, s] >= due_within), forall=(i, s))  # (25)
u = ol.sum(m[k, i], over=k, where=(k <= t) & (t < k + B[k, i, s]))  # (26): under repair
b = ol.sum(ol.max(B[t, i, s] - 24 + t.value, 0) * m[t, i], over=t)  # (27): hours past midnight
w = ol.sum(m[t, i], over=t, where=B[t, i, s] > 24 - t.value)  # (28)
spec.constraint("crews_today", ol.sum(u, over=i) <= crews, forall=(t, s), where=daylight)  # (29), (30)

# Production.
started, started_L = ol.sum(m[k, i], over=k, where=k <= t), ol.sum(m_L[e, i, s], over=e, where=e <= d)
working = (1 - ongoing[i]) * alive[d.first, i, s] + started
working_L = (1 - ongoing[i]) * alive[d, i, s] + ol.sum(m[t, i], over=t) + started_L
output, output_L = ol.sum(f[t, j, s] * yaw[t, i, j], over=j), ol.sum(f_L[d, j, s] * yaw_L[d, i, j, s], over=j)
outage_L = ol.min(B_L[d, i, s], 24) / 24 * m_L[d, i, s]
spec.constraint("available", p[t, i, s] <= peak * working, forall=(t, i, s))  # (31), (36)
spec.constraint("available_later", p_L[d, i, s] <= peak_L * working_L, (d, i, s), later)  # (32), (37)
spec.constraint("outage", p[t, i, s] <= peak * (1 - u), forall=(t, i, s))  # (33), (36)
spec.constraint("outage_later", p_L[d, i, s] <= peak_L * (1 - outage_L), (d, i, s), later)  # (38)
spec.constraint("power_curve", p[t, i, s] <= rated * output, forall=(t, i, s))  # (34)
spec.constraint("power_curve_later", p_L[d, i, s] <= 24 * rated * output_L, (d, i, s), later)  # (35)

# Vessels and crews.
light = last_light - first_light
hours = ol.sum(u, over=(t, i), where=daylight)
hours_L = ol.sum(ol.min(B_L[d, i, s], light) * m_L[d, i, s], over=i)
carried = ol.sum(ol.min(ol.max(B[t, i, s] - 24 + t.value - first_light, 0), light) * m[t, i], over=(t, i))
spec.constraint("sails", ol.implies(vessel == 0, ol.sum(m[t, i], over=t) <= 0), forall=i)  # (39)
spec.constraint("sails_later", ol.implies(vessel_L[d, s] == 0, m_L[d, i, s] <= 0), (d, i, s), later)  # (40)
spec.constraint("shifts", hours <= crews * shift + q[d.first, s], forall=s)  # (41)
spec.constraint(
    "shifts_later", hours_L + (d.position == 1) * carried <= crews * shift + q[d, s], (d, s), later
)  # (43), (44)

# The objective, (15), (16) and (20), with each product as it stands in place of (17)–(19) and (21)–(23).
sales = ol.sum(price[t, s] * p[t, i, s], over=(t, i)) + ol.sum(price_L[d, s] * p_L[d, i, s], over=(d, i))
wages = crew_rate * (hours + ol.sum(hours_L, over=d, where=later)) + overtime_rate * ol.sum(q[d, s], over=d)
charters = vessel_rate * (vessel + ol.sum(vessel_L[d, s], over=d))
repair_today = ol.sum(criticality * c[d.first, i] * m[t, i], over=(t, i))
repair_later = ol.sum(criticality * c[d, i] * m_L[d, i, s], over=(d, i, s)) / N
overrun_L = ol.max(B_L[d, i, s] - 24 + first_light, 0)
interruptions = (
    U[s] * w + Y[s] * b + ol.sum((U[s] * (overrun_L > 0) + Y[s] * overrun_L) * m_L[d, i, s], over=d)
)
lost_life = life0[i, s] * ol.sum(m[t, i], over=t) + ol.sum((life0[i, s] - d.position) * m_L[d, i, s], over=d)

revenue = spec.expression("revenue", ol.sum(sales, over=s) / N, unit="$")
repair_cost = spec.expression("repair_cost", repair_today + repair_later, unit="$")
logistics = spec.expression("logistics", ol.sum(wages + charters + ol.sum(interruptions, over=i), over=s) / N)
life_left = spec.expression(
    "life_left", life_value * ol.sum(life[i, s] - lost_life, over=(i, s)) / N, unit="$"
)
spec.maximize("profit", revenue - repair_cost - logistics + life_left, unit="$")
