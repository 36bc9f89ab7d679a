"""Every public quadratic, SOS and indicator file on every solver, against its published optimum.

python -m benchmarks.public_qp [NAME ...] [--solvers SOLVER ...] [--explain]
"""

import argparse
import sys

import orlop as ol
from benchmarks.common import print_table, public, timed
from cases.public_qp import known_answers, verdict

SOLVERS = ("highs", "auto:highs", "gurobi", "scip", "clarabel", "ipopt", "cvxpy", "pyomo", "mip", "cpsat")
SECONDS = 30


def line(case, solvers, explain):
    model, cells = ol.read(case.path), []
    for solver in solvers:
        (word, found), seconds = timed(lambda solver=solver: verdict(model, case, solver, SECONDS))
        if word in ("optimal", "refused", "licence"):
            cells.append({"optimal": f"{seconds:.2f}", "refused": "–"}.get(word, word))
        else:
            cells.append(f"{word}: {'none' if found.objective is None else f'{found.objective:.7g}'}")
        if explain and word != "optimal":
            print(f"{case.name}, {solver}: {getattr(found, 'message', found)}", file=sys.stderr)
    return case.name, f"{case.published:.8g}", *cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default all")
    parser.add_argument("--solvers", nargs="+", default=SOLVERS)
    parser.add_argument("--explain", action="store_true", help="print each refusal and message")
    args = parser.parse_args()
    cases = known_answers(public("qp"))
    cases = cases[cases.name.isin(args.names or cases.name)]
    rows = (line(case, args.solvers, args.explain) for case in cases.itertuples())
    print_table(["File", "Optimum", *args.solvers], rows)


if __name__ == "__main__":
    main()
