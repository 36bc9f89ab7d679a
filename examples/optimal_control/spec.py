"""A tram's run between two stops, on time and with the least heat in its motors."""

import orlop as ol

spec = ol.Spec("Optimal control")
steps, duration, length = spec.param("steps"), spec.param("duration"), spec.param("length")
friction, top_speed = spec.param("friction"), spec.param("top_speed")
t = spec.set("time", ol.range(steps + 1))

place, speed = spec.var("place", t), spec.var("speed", t, lb=0, ub=top_speed)
push = spec.var("push", t, where=t > t.first)

dt, later = duration / steps, t > t.first
mean_speed = (speed[t - 1] + speed[t]) / 2

spec.constraint("move", place[t] == place[t - 1] + dt * mean_speed, forall=t, where=later)
spec.constraint(
    "newton", (speed[t] - speed[t - 1]) / dt == push[t] - friction * mean_speed, forall=t, where=later
)
spec.constraint("leave", (place[t.first] == 0) & (speed[t.first] == 0))
spec.constraint("arrive", (place[t.last] == length) & (speed[t.last] == 0))
spec.minimize("heat", ol.sum(dt * push[t] ** 2, over=t))
