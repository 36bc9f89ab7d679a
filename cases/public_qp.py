"""The public quadratic, SOS and indicator files, and what a solver makes of each."""

import pandas as pd

import orlop as ol


def known_answers(folder):
    table = pd.read_csv(folder / "answers.csv")
    paths = [folder / file for file in table.file]
    return table.assign(path=paths, name=[path.stem for path in paths])


def verdict(model, case, solver, time_limit):
    """One of "optimal", "local", "open", "refused", "licence" and "WRONG", and the solution or the error.

    The published optima have eight digits, and are met within 1e-6 × max(1, |optimum|). The gap is half that.
    """
    sign, slack = model.objective.sign, 1e-6 * max(1, abs(case.published))
    try:
        found = ol.solve(model, solver, time_limit=time_limit, gap=slack / 2 / abs(case.published))
    except ol.OrlopError as error:
        return "licence" if "licen" in str(error).lower() else "refused", error
    if found.status in ("infeasible", "unbounded"):
        return "WRONG", found
    excess = float("inf") if found.objective is None else sign * (found.objective - case.published)
    too_high = found.bound is not None and sign * (found.bound - case.published) > slack
    if excess < -slack or too_high or (found.status == "optimal" and excess > slack):
        return "WRONG", found
    if found.status == "optimal":
        return "optimal", found
    return "local" if "local" in found.message else "open", found
