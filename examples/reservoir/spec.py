"""A reservoir and a gas plant that meet a town's demand: how much water to keep for later months.

The model knows one year's inflows. outcomes.csv has three for each month, for `orlop multi-stage`.
"""

import orlop as ol

spec = ol.Spec("Reservoir")
t = spec.set("month")

inflow, demand = spec.param("inflow", t, lb=0, unit="GWh"), spec.param("demand", t, lb=0, unit="GWh")
room, opening = spec.param("room", lb=0, unit="GWh"), spec.param("opening", lb=0, unit="GWh")
gas_limit, gas_price = spec.param("gas_limit", lb=0, unit="GWh"), spec.param("gas_price", t)
shortage_price = spec.param("shortage_price")

stored = spec.var("stored", t, lb=0, ub=room, before=opening, unit="GWh")
hydro, spill = spec.var("hydro", t, lb=0, unit="GWh"), spec.var("spill", t, lb=0, unit="GWh")
gas, short = spec.var("gas", t, lb=0, ub=gas_limit, unit="GWh"), spec.var("short", t, lb=0, unit="GWh")

spec.constraint("water", stored[t] == stored[t - 1] + inflow[t] - hydro[t] - spill[t], forall=t)
spec.constraint("power", hydro[t] + gas[t] + short[t] == demand[t], forall=t)
spec.minimize("cost", ol.sum(gas_price[t] * gas[t] + shortage_price * short[t], over=t))
