"""A wind farm played hour by hour from the user's tables. It shares no code with the study."""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd

MAINTENANCE = {"mandatory", "optional", "corrective"}
KINDS = {
    "installation": {"installation"},
    "maintenance": {"mandatory", "optional"},
    "two-phase": {"installation", "mandatory", "optional"},
    "decommissioning": {"decommissioning"},
    "three-phase": {"installation", "mandatory", "optional", "decommissioning"},
    "corrective": {"installation", *MAINTENANCE, "decommissioning"},
    "stochastic": MAINTENANCE,
    "stochastic-recourse": MAINTENANCE,
}


class Replay:
    """`model` is a key of KINDS. Starts are {task: step}, and a plan is one of those for each scenario."""

    def __init__(self, folder, model):
        table = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
        site, calendar = table["site"].set_index("name")["value"], table["calendar"].iloc[0]
        self.model, self.length, self.days = model, int(calendar.step_hours), int(calendar.period_days)
        self.steps = int(calendar.days) * 24 // self.length
        record, hours = table["weather"], 24 * int(calendar.start_day) + np.arange(self.steps * self.length)
        self.origin = pd.Timestamp(record["hour"].iloc[hours[0]])
        self.vessels = table["vessels"].set_index("vessel")
        needs = table["needs"].set_index("task")[self.vessels.index]

        self.tasks, self.needs, self.order, names = {}, {}, [], {}
        for task in table["tasks"].itertuples():
            if task.kind in KINDS[model]:
                numbered = [f"{task.task} {k + 1}" for k in range(task.times)]
                names[task.task] = numbered if task.times > 1 else [task.task]
                self.order += itertools.pairwise(names[task.task])
                self.tasks |= dict.fromkeys(names[task.task], task)
                self.needs |= dict.fromkeys(names[task.task], needs.loc[task.task].to_numpy())
        self.order += [
            (names[i][-1], names[j][0]) for i, j in table["precedes"].values if {i, j} <= set(names)
        ]
        self.building, self.removing = self.of_kind("installation"), self.of_kind("decommissioning")
        self.order += [(i, j) for i in self.building for j in self.tasks if j not in self.building]

        self.turbines = {}
        for asset in table["assets"].to_dict("records"):
            count = asset.get("turbines", 1)
            self.turbines |= {asset["asset"] + (str(k + 1) if count > 1 else ""): asset for k in range(count)}
        self.scenarios, shifts = {None: (1, 1, 1)}, {}
        if model.startswith("stochastic"):
            self.scenarios = {name: tuple(rest[:3]) for name, *rest in table["scenarios"].values}
            shifts = table["scenarios"].set_index("scenario").get("weather_shift", {})
        self.wind, self.waves = (
            {
                s: list(record[name].iloc[(hours + 24 * shifts.get(s, 0)) % len(record)])
                for s in self.scenarios
            }
            for name in ("windspeed", "waveheight")
        )

        self.period = np.arange(self.steps) * self.length // (24 * self.days)
        self.discounts = (1 + site.discount_rate) ** (-np.arange(self.period[-1] + 1) * self.days / 365)
        self.value = {scenario: np.zeros(self.steps) for scenario in self.scenarios}
        cut_in, rated, cut_out = site.cut_in, site.rated_wind, site.cut_out
        full = site.rated_power * site.power_price
        for scenario, value in self.value.items():
            for hour, wind in enumerate(self.wind[scenario]):
                if cut_in <= wind <= cut_out:
                    value[hour // self.length] += full * min(
                        1, (wind**3 - cut_in**3) / (rated**3 - cut_in**3)
                    )
        self.end_hour = cache(self._end_hour)

    def of_kind(self, *kinds):
        return [name for name, task in self.tasks.items() if task.kind in kinds]

    def _end_hour(self, name, step, scenario):
        task, left = self.tasks[name], self.tasks[name].hours
        wind, waves = self.wind[scenario], self.waves[scenario]
        for hour in range(step * self.length, len(wind)):
            left -= wind[hour] <= task.wind_limit and waves[hour] <= task.wave_limit
            if left <= 0:
                return hour + 1
        return math.inf

    def ends(self, starts, scenario):
        """For each task, the first step that begins with it done."""
        return {
            name: np.ceil(self.end_hour(name, step, scenario) / self.length) for name, step in starts.items()
        }

    def healthy(self, turbine, ends, scenario):
        asset, factor = self.turbines[turbine], self.scenarios[scenario][1] * 24 / self.length
        steps, life = np.arange(self.steps), math.floor(asset.get("life_days", 365) * factor + 1e-9)
        renewed = [end for name, end in ends.items() if self.tasks[name].kind in MAINTENANCE]
        if self.building:
            renewed.append(max(ends[name] for name in self.building))
        left = 0 if self.building else math.floor(asset.get("remaining_days", 0) * factor + 1e-9)
        return np.any([steps < left, *((end <= steps) & (steps < end + life) for end in renewed)], axis=0)

    def allowed(self, turbine, starts, scenario):
        ends = self.ends(starts, scenario)
        required = self.of_kind("installation", "mandatory", "decommissioning")
        if any(ends.get(name, math.inf) >= self.steps for name in required):
            return False
        if any(j in starts and ends.get(i, math.inf) > starts[j] for i, j in self.order):
            return False
        if self.removing:
            removal = min(starts[name] for name in self.removing)
            if any(end > removal for name, end in ends.items() if name not in self.removing):
                return False
        repairs = [starts[name] for name in self.of_kind("corrective") if name in starts]
        return not (repairs and self.healthy(turbine, ends, scenario)[repairs].any())

    def online(self, turbine, starts, scenario):
        ends, steps = self.ends(starts, scenario), np.arange(self.steps)
        online = np.ones(self.steps, bool)
        if self.building:
            asked = np.searchsorted(self.period, self.period) if self.model == "installation" else steps
            online &= asked >= max(ends[name] for name in self.building)
        if self.removing:
            online &= steps < min(starts[name] for name in self.removing)
        if KINDS[self.model] & MAINTENANCE:
            online &= self.healthy(turbine, ends, scenario)
        if self.model not in ("maintenance", "two-phase"):
            for name in set(starts) & set(self.of_kind(*MAINTENANCE)):
                online &= (steps < starts[name]) | (steps >= ends[name])
        return online

    def worth(self, turbine, plan):
        """One turbine's expected earnings, and the vessels it holds by scenario, step and vessel."""
        earned, held = 0, np.zeros((len(plan), self.steps, len(self.vessels)))
        for k, (scenario, (chance, _, price)) in enumerate(self.scenarios.items()):
            online = self.online(turbine, plan[scenario], scenario)
            earned += chance * price * (online * self.value[scenario]) @ self.discounts[self.period]
            for name, end in self.ends(plan[scenario], scenario).items():
                held[k, plan[scenario][name] : int(min(end, self.steps))] += self.needs[name]
        return earned, held

    def charters(self, held):
        """The vessels needed in each period, and their cost, which is infinite if there are too few."""
        periods = range(len(self.discounts))
        count = np.stack([held[..., self.period == p, :].max(axis=(-3, -2)) for p in periods], axis=-2)
        days = np.bincount(self.period) * self.length / 24
        cost = count @ self.vessels["day_rate"].to_numpy() @ (days * self.discounts)
        return count, np.where(
            (count > self.vessels["available"].to_numpy()).any(axis=(-2, -1)), np.inf, cost
        )

    def shared(self):
        """The tasks that start alike in every scenario."""
        waiting = self.of_kind("corrective") if self.model == "stochastic-recourse" else []
        return [name for name in self.tasks if name not in waiting]

    def plans(self, turbine):
        def choices(names):
            for steps in itertools.product([None, *range(self.steps)], repeat=len(names)):
                yield {name: step for name, step in zip(names, steps, strict=True) if step is not None}

        own = list(choices([name for name in self.tasks if name not in self.shared()]))
        for first in choices(self.shared()):
            options = [
                [first | o for o in own if self.allowed(turbine, first | o, s)] for s in self.scenarios
            ]
            for plan in itertools.product(*options):
                yield dict(zip(self.scenarios, plan, strict=True))

    def best(self):
        """The most profit of any schedule for two turbines, or minus infinity."""
        one, other = (
            [self.worth(turbine, plan) for plan in self.plans(turbine)] for turbine in self.turbines
        )
        if not one or not other:
            return -math.inf
        earnings, holdings = map(np.array, zip(*other, strict=True))
        return max((earned + earnings - self.charters(held + holdings)[1]).max() for earned, held in one)

    def profit(self, tables):
        """The profit of a study's schedule, once it and the other tables are seen to keep every rule."""
        plans = {turbine: {scenario: {} for scenario in self.scenarios} for turbine in self.turbines}
        for row in tables["schedule"].to_dict("records"):
            step, rest = divmod(self.hours_to(row["start"]), self.length)
            end = self.end_hour(row["task"], step, row.get("scenario"))
            assert rest == 0 and self.hours_to(row["end"]) == end, row
            plans[row["turbine"]][row.get("scenario")][row["task"]] = step
        for turbine, plan in plans.items():
            assert all(self.allowed(turbine, starts, scenario) for scenario, starts in plan.items()), plan
            assert len({tuple(map(starts.get, self.shared())) for starts in plan.values()}) == 1

        online = [sum(self.online(a, plan[s], s) for a, plan in plans.items()) for s in self.scenarios]
        assert list(tables["availability"]["online"]) == list(np.concatenate(online))
        earned, held = map(sum, zip(*(self.worth(*each) for each in plans.items()), strict=True))
        count, cost = self.charters(held)
        listed = np.zeros_like(count)
        for row in tables["charters"].itertuples():
            place = self.hours_to(row.period) // (24 * self.days), self.vessels.index.get_loc(row.vessel)
            listed[place] = row.chartered
        assert (listed == count).all()
        return earned - float(cost)

    def hours_to(self, moment):
        return math.inf if pd.isna(moment) else (pd.Timestamp(moment) - self.origin) // pd.Timedelta(hours=1)
