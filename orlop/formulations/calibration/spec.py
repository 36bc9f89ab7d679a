"""Calibration of the canopy source terms: chapter 3 of Nurdiansyah (2024)."""

import orlop as ol
from orlop.formulations.calibration.wake import BLADE_TURBULENCE, EDDY_SIZE, simulate, takes_blades

COEFFICIENTS = ("beta_p", "beta_d", "c_e4", "c_e5")


def build(simulator: ol.Simulate = simulate) -> ol.Spec:
    """The spec around a simulator: a function with the keywords of `simulate`, or a command."""
    spec = ol.Spec("Wake calibration")
    declare(spec, simulator)
    return spec


def declare(spec: ol.Spec, simulator: ol.Simulate) -> ol.Index:
    """Add the calibration to a spec, and give back its set of measured points."""
    c, p = spec.set("coefficient"), spec.set("point")

    low, high = spec.param("low", c), spec.param("high", c)
    spec.param("uncalibrated", c)
    ambient = spec.param("ambient_ti_pct", p, lb=0, unit="%", doc="turbulence intensity upstream")
    distance = spec.param("x_over_D", p, lb=0, unit="diameters", doc="behind the rotor, on its axis")
    measured_velocity = spec.param("u_over_Uinf", p, lb=1e-6, doc="measured, over the free stream")
    measured_turbulence = spec.param("ti_pct", p, lb=1e-6, unit="%", doc="measured")
    used = spec.param("used", p, default=1, lb=0, doc="the point's weight in the fit; 0 leaves it out")
    thrust = spec.param("thrust_coefficient", default=0.8, lb=0, ub=0.95)
    eddy = spec.param(
        "eddy_size", default=EDDY_SIZE, lb=1e-3, unit="diameters", doc="of the ambient turbulence"
    )
    blades = spec.param("blade_turbulence", default=BLADE_TURBULENCE, lb=0, doc="shed, over the free stream")

    coefficients = [spec.var(name, lb=low[name], ub=high[name]) for name in COEFFICIENTS]
    wake = spec.black_box(
        "wake",
        simulator,
        inputs=[
            *coefficients,
            ambient,
            distance,
            thrust,
            eddy,
            *([blades] if takes_blades(simulator) else []),
        ],
        outputs={"velocity": p, "turbulence": p},
    )

    miss = abs(wake["velocity"][p] / measured_velocity[p] - 1) + abs(
        wake["turbulence"][p] / measured_turbulence[p] - 1
    )
    spec.minimize("error", 100 * ol.sum(used[p] * miss, over=p) / (2 * ol.sum(used[p], over=p)), unit="%")
    return p


spec = build()
