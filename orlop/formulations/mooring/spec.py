"""Mooring design: problem (4) of Pillai, Thies and Johanning (2018). Sections count from the anchor."""

import numpy as np

import orlop as ol
from orlop.formulations.mooring.simulator import excursion, simulate


def build(simulator: ol.Simulate = simulate) -> ol.Spec:
    """The spec around a simulator: a function with the keywords of `simulate`, or a command."""
    spec = ol.Spec("Mooring design")
    m, i = spec.set("line"), spec.set("section", members=[1, 2, 3])
    k, s = spec.set("line_type"), spec.set("sea_state")

    depth = spec.param("depth", lb=0, unit="m")
    site = [
        depth,
        spec.param("fairlead_radius", lb=0, unit="m"),
        spec.param("fairlead_depth", unit="m"),
        spec.param("draft", lb=0, unit="m"),
        spec.param("drift", lb=0, unit="N/m²", doc="mean wave force for each square metre of wave height"),
        spec.param("life", lb=0, unit="years"),
        spec.param("wave_height", s, lb=0, unit="m"),
        spec.param("wave_period", s, lb=1, unit="s"),
        spec.param("direction", s, unit="degrees", doc="towards which wind and waves travel"),
        spec.param("thrust", s, lb=0, unit="N"),
        spec.param("probability", s, lb=0, ub=1),
    ]
    safety_factor = spec.param("safety_factor", lb=1)
    leeway = spec.param("leeway", default=0.15, lb=0, doc="the largest offset, as a share of the depth")
    heading = spec.param("heading", m, unit="degrees", doc="of the fairlead, seen from the centre")
    nearest, furthest = (
        spec.param("nearest", default=100, unit="m"),
        spec.param("furthest", default=2500, unit="m"),
    )
    swing = spec.param("swing", default=30, lb=0, unit="degrees")
    tautest = spec.param("tautest", default=-100, unit="m")
    price = spec.param("price", k, lb=0, unit="$/m")
    properties = {
        "weight": spec.param("type_weight", k, lb=0, unit="N/m", doc="in water"),
        "stiffness": spec.param("type_stiffness", k, lb=0, unit="N"),
        "strength": spec.param("type_strength", k, lb=0, unit="N", doc="minimum breaking load"),
        "chain": spec.param("type_chain", k, lb=0, ub=1, doc="1 if it may lie on the seabed"),
        "tn_constant": spec.param("type_tn_constant", k, lb=0),
        "tn_exponent": spec.param("type_tn_exponent", k, lb=0),
    }

    distance = spec.var("distance", m, lb=nearest, ub=furthest, unit="m", doc="of the anchor from the centre")
    bearing = spec.var("bearing", m, lb=heading[m] - swing, ub=heading[m] + swing, unit="degrees")
    length = spec.var("length", m, i, lb=0, ub=furthest + depth, unit="m")
    slack = spec.var("slack", m, lb=tautest, ub=depth, unit="m", doc="length beyond the anchor's distance")
    kind = spec.choice("kind", m, i, of=k)

    sections = [
        spec.expression(name, ol.sum(value[k] * kind[m, i, k], over=k), forall=(m, i))
        for name, value in properties.items()
    ]
    inputs: list[ol.Param | ol.Variable | ol.NamedExpression]
    inputs = [distance, bearing, length, slack, *sections, heading, *site]
    outputs = {"line_log_damage": m, "line_log_load": m, "rope_aground": m}
    simulated = spec.black_box("response", simulator, inputs=inputs, outputs=outputs)
    offset = spec.black_box("excursion", excursion, inputs=inputs, outputs={"offset": ()})["offset"]

    spec.constraint("reach", ol.sum(length[m, i], over=i) == distance[m] + slack[m], forall=m)
    spec.constraint(
        "unbroken", simulated["line_log_load"][m] <= -np.log(safety_factor) / np.log(10), forall=m
    )
    spec.constraint("only_chain_on_seabed", simulated["rope_aground"][m] <= 0, forall=m)
    spec.constraint("on_station", offset <= leeway * depth)
    section_price = ol.sum(price[k] * kind[m, i, k], over=k)
    spec.minimize("cost", ol.sum(section_price * length[m, i], over=(m, i)), unit="$")
    spec.minimize("log_damage", ol.max(simulated["line_log_damage"][m], over=m))
    return spec


spec = build()
