"""Where to put tidal turbines, for the least cost per watt. The numbers are the thesis's equations."""

import numpy as np

import orlop as ol
from orlop.formulations.tidal_layout.cables import cable_length
from orlop.formulations.tidal_layout.wakes import wake_yield

spec = ol.Spec("Tidal farm layout")
j, k = spec.set("column", doc="cells along the current"), spec.set("row", doc="cells across it")
j2, k2 = j.alias("other_column"), k.alias("other_row")

x = spec.param("x", j, unit="m", doc="the flood flows towards larger x")
y = spec.param("y", k, unit="m")
usable = spec.param("usable", j, k, default=1, lb=0, ub=1, doc="0 where a cell can take no turbine")
speed = spec.param("speed", lb=0, unit="m/s", doc="of the undisturbed flood")
ebb_time = spec.param("ebb_time", default=0, lb=0, ub=1, doc="the share of time that the current runs back")
ebb_speed = spec.param("ebb_speed", default=1, lb=0, doc="as a share of the flood's")
turbulence = spec.param("turbulence", lb=0, ub=1, doc="intensity")
density = spec.param("density", lb=0, unit="kg/m³")
efficiency = spec.param("efficiency", lb=0, ub=1, doc="power coefficient")
radius = spec.param("radius", lb=0.01, unit="m", doc="blade length")
thrust = spec.param("thrust", lb=0, ub=1, doc="thrust coefficient")
turbine_price = spec.param("turbine_price", lb=0, unit="$")
upkeep = spec.param("upkeep", lb=0, unit="$", doc="of one turbine")
cable_price = spec.param("cable_price", lb=0, unit="$/m")
clearance = spec.param("clearance", lb=0, unit="m", doc="between turbines")
most = spec.param("most_turbines", lb=1)
demand = spec.param("demand", lb=0, unit="W")

# The study's scenarios are the corners of these ranges, each of which stands in for a number above.
quantity = spec.set("quantity", doc="the parameters that are ambiguous")
low, high = spec.param("low", quantity), spec.param("high", quantity)

install = spec.binary("install", j, k)

full_turbines = spec.black_box(  # (4.1) to (4.7)
    "wakes",
    wake_yield,
    inputs=[install, x, y, radius, thrust, turbulence, ebb_time, ebb_speed],
    outputs={"full_turbines": ()},
    batch=True,
)["full_turbines"]
cable = spec.black_box(  # (4.25) to (4.29)
    "cabling", cable_length, inputs=[install, x, y], outputs={"cable": ()}, batch=True
)["cable"]

turbines = spec.expression("turbines", ol.sum(install[j, k], over=(j, k)))  # (4.15)
discount = 2 / 3 + np.exp(-0.00174 * turbines**2) / 3
cost = spec.expression(  # (4.10), (4.11)
    "cost", (discount * turbine_price + upkeep) * turbines + cable_price * cable, unit="$"
)
power = spec.expression(  # (4.12), (4.13)
    "power", density * efficiency * np.pi * radius**2 * speed**3 / 2 * full_turbines, unit="W"
)

later = (j < j2) | ((j == j2) & (k < k2))
too_near = (x[j] - x[j2]) ** 2 + (y[k] - y[k2]) ** 2 < clearance**2
spec.constraint(  # (4.14)
    "spacing", install[j, k] + install[j2, k2] <= 1, forall=(j, k, j2, k2), where=later & too_near
)
spec.constraint("seabed", install[j, k] <= 0, forall=(j, k), where=usable[j, k] == 0)
spec.constraint("permit", turbines <= most)  # (4.16)
spec.constraint("supply", power >= demand)  # (4.17)
spec.minimize("cost_per_watt", cost / power, unit="$/W")  # (4.9)
