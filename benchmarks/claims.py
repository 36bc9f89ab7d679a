"""Every solver's claims about small models, against rational arithmetic.

python -m benchmarks.claims [--models 20000] [--first 0] [SOLVER ...]
"""

import argparse
from collections import Counter

import orlop as ol
from benchmarks.common import print_table
from cases.small_models import judge, small_model
from orlop.backends.registry import BUILT_IN

_SECONDS = 2
_COLUMNS = ("right", "feasible", "unknown", "refused", "wrong")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=list(BUILT_IN))
    parser.add_argument("--models", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    counts = {solver: Counter() for solver in args.solvers}
    for seed in range(args.first, args.first + args.models):
        drawn, truth = small_model(seed)
        model = drawn.model()
        for solver, count in counts.items():
            try:
                found = ol.solve(model, solver, time_limit=_SECONDS, threads=1)
                fault = judge(drawn, truth, found)
                kind = "wrong" if fault else "right" if found.status == truth.status else found.status
                remark = fault or found.message
            except ol.OrlopError as error:
                kind, remark = "refused", str(error)
            count[kind] += 1
            if kind != "right":
                print(f"{solver}, seed {seed} ({truth.status}), {kind}: {remark}", flush=True)
    rows = ([solver, *(count[kind] for kind in _COLUMNS)] for solver, count in counts.items())
    print_table(["Solver", *_COLUMNS], rows)
    if any(count["wrong"] for count in counts.values()):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
