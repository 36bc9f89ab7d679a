"""Specs for the tests of display: one with every construct, and one whose every text looks like markup."""

import numpy as np
import pandas as pd

import orlop as ol

MARKUP = [
    "<script>document.title='ran'</script>",
    "=1+1",
    r"\input{secret}",
    r"$\undefined$ & 50% #1 ^_~{",
    "a, b",
    "two\nlines",
    "[bold red]loud[/] [/close] :smile:",
    "[link](page.html) *star* `tick` | ![image](x.png)",
    '"><img src=x.png> \x1b[31m',
]


def marked_up():
    text = " ".join(MARKUP)
    spec = ol.Spec(text, doc=text)
    i = spec.set(MARKUP[0], MARKUP, doc=text)
    j = spec.set(MARKUP[2], MARKUP[3:5])
    x = spec.var(MARKUP[3], i, lb=1, doc=text, unit=text)
    y = spec.var(MARKUP[6], i, j, lb=1)
    for each in MARKUP:
        spec.constraint(each, x[each] >= 2, doc=each)
    spec.minimize(MARKUP[7], ol.sum(x[i], over=i) + ol.sum(y[i, j], over=(i, j)), unit=text)
    return spec


def every_construct():
    spec = ol.Spec("Everything", doc="Each construct of the language, once.")
    n, t, k = spec.set("node"), spec.set("t", range(24), doc="Hours"), spec.set("kind", ["small", "large"])
    other, u, month = n.alias("destination"), t.alias("u"), spec.set("month")
    arc, hub = spec.relation("arc", n, other, doc="Roads"), spec.relation("hub", n)
    month_of = spec.map("month_of", t, to=month, default=ol.AFTER)
    alpha = spec.param("alpha", default=0.05, lb=0, ub=1, doc="Discount rate")
    lead = spec.param("lead_time", n, unit="h")
    price = spec.param("price", t, before=0, after=1e-7, unit="€/MWh")
    flow = spec.var(
        "flow", n, other, t, lb=0, ub=2e20, where=arc[n, other], absent=0, before={t: 0}, unit="t"
    )
    level = spec.var("level", n, t)
    fleet = spec.integer("fleet", month, lb=-2, ub=10, doc="Vessels on charter")
    on = spec.binary("on", n, t, before=0)
    size = spec.choice("size", n, of=k)
    power = spec.black_box("wake", lambda level: {}, inputs=[level, price], outputs={"power": n})["power"]
    net = ol.sum(flow[other, n, t - lead[n]] - flow[n, other, t], over=other, where=~hub[other])
    inflow = spec.expression("inflow", net, forall=(n, t), unit="t")
    window = ol.sum(on[n, u], over=u, where=(u <= t) & (u > t - lead[n] * 2))
    either = (hub[n] | ~(lead[n] >= 3)) & (t != t.first)
    spec.constraint("balance", level[n, t] == level[n, t.wrap(-1)] + inflow[n, t], forall=(n, t))
    spec.constraint("window", window <= fleet[month_of[t]], forall=(n, t), where=either, doc="A long one")
    spec.constraint("range", ol.between(-5, abs(level[n, t.last]), np.sqrt(lead[n] ** 2 + 1)), forall=n)
    started = (on[n, t] - on[n, t - 1] >= 1) & (size[n, "large"] == 1)
    spec.constraint("start", ol.implies(started, level[n, t] >= np.ceil(t.position / 4) % 3), forall=(n, t))
    spec.constraint("one", ol.sos1(level[n, t], over=t, where=t.isin([1, 2])), forall=n)
    spec.constraint("swing", ol.norm(level[n, t], over=t) <= ol.norm(alpha, 50), forall=n)
    spec.constraint("peak", ol.max(level[n, t], over=(n, t)) <= ol.min(9, alpha // 2), where=alpha > 0)
    curve = ol.piecewise(level[n, t], [0, 1, 4], [0, 3, alpha]) + ol.piecewise(
        power[n], u.value, price[u], over=u
    )
    terms = curve + price[t] * level[n, t] / (1 + alpha) ** t.position + (t == t.last) * np.exp(-alpha)
    day, slot = spec.set("day"), spec.set("slot", ol.range(1, n.size + 1))
    rate = spec.param("rate", arc, value=ol.where(hub[n], alpha, lead[other] / arc.size))
    spec.relation("quick", arc, where=rate[arc] < 1)
    spec.prepare(lambda alpha: {}, inputs=[alpha], outputs=[spec.param("beta", slot)])
    batch = spec.var("batch", day, lb=5, semicontinuous=True, after=0)
    weekend = (day.weekday >= 5) & (day.value >= pd.Timestamp("2026-01-01"))
    spec.constraint("rest", batch[day + pd.Timedelta(days=2)] <= 0, day, weekend, penalty=3 * alpha)
    spec.constraint("apart", ol.all_different(fleet[month], over=month))
    spec.constraint("turns", ol.no_overlap(level[n, t], lead[n], over=n, present=on[n, t]), forall=t)
    spec.constraint("once", ol.any_of(level[n, t] >= 1, over=t), forall=n)
    spec.constraint("odd", fleet[month] != 2, forall=month)
    spec.minimize("cost", ol.sum(terms - (on[n, t] - 1) * lead[n], over=(n, t)), unit="€")
    spec.maximize("yield", ol.sum(power[n], over=n) * alpha / ol.sum(fleet[month], over=month))
    return spec
