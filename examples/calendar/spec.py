"""Choose the days of inspections: on working days, never too close, and never too far apart."""

import pandas as pd

import orlop as ol

spec = ol.Spec("Inspection calendar")
d = spec.set("day")
e = d.alias("later")
holiday = spec.relation("holiday", d)

fee = spec.param("fee", d)
shortest, longest = spec.param("shortest", unit="days"), spec.param("longest", unit="days")
working = spec.relation("working", d, where=(d.weekday < 5) & ~holiday[d])
price = spec.param("price", working, value=ol.where(d.weekday == 4, 1.5, 1) * fee[d], doc="Fridays cost more")

inspect = spec.binary("inspect", working)


def within(days):
    """The inspections in that many days from d on."""
    return ol.sum(inspect[e], over=e, where=(e >= d) & (e < d + days * pd.Timedelta(days=1)))


spec.constraint("spaced", within(shortest) <= 1, forall=d)
fits = d + (longest - 1) * pd.Timedelta(days=1) <= d.last
spec.constraint("regular", within(longest) >= 1, forall=d, where=fits)
spec.minimize("fees", ol.sum(price[d] * inspect[d], over=working))
