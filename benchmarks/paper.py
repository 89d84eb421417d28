"""Reproduces the paper's Table 3 (EDDG's cost and accuracy) and Table 5 (results after 100 D evaluations).

Needs the official data: `seadecc cec2013 fetch`. Run it again to resume.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time

import numpy as np
from scipy.optimize import linear_sum_assignment

from seadecc_asktell import Optimizer, cec2013, decompose
from seadecc_asktell.errors import SeadeccError

from . import harness
from .harness import Row
from .paper_figures import PUBLISHED

GROUPINGS = {"eddg": {}, "erdg": {"multiplicative": False}}
VARIANTS = {
    "seadecc": {},
    "decc": {"local_model": False, "global_model": False},
    "sadecc_i": {"global_model": False},
    "sadecc_ii": {"local_model": False},
}


def measure_grouping(f: int, grouping: str) -> Row:
    problem = cec2013.problem(f)
    found = decompose(problem, problem.bounds, method="paper", method_options=GROUPINGS[grouping])
    separable, nonseparable = accuracy(problem.groups, found.groups)
    return {"evaluations": found.evaluations, "separable": separable, "nonseparable": nonseparable}


def measure_search(f: int, variant: str, seed: int, per_variable: int) -> Row:
    problem = cec2013.problem(f)
    budget = per_variable * problem.dimension
    in_function = 0.0
    began = time.process_time()
    with Optimizer(
        problem.bounds, budget, method="paper", seed=seed, method_options=VARIANTS[variant]
    ) as opt:
        while not opt.done:
            trials = opt.ask(10)
            called = time.process_time()
            values = [problem(trial.x) for trial in trials]
            in_function += time.process_time() - called
            for trial, value in zip(trials, values, strict=True):
                opt.tell(trial.id, value)
        own_seconds = time.process_time() - began - in_function
        return {"value": opt.best and opt.best.value, "own_ms": round(1000 * own_seconds / budget, 3)}


def accuracy(true: list[list[int]], found: list[list[int]]) -> tuple[float | None, float | None]:
    """The shares of separable and of non-separable variables that are placed rightly; None if there are none.

    Overlapping blocks count as the one group that they connect. A true group is matched to one found group.
    """
    components: list[set[int]] = []
    for group in map(set, true):
        linked = group.union(*(other for other in components if other & group))
        components = [*(other for other in components if not other & group), linked]
    singles = {min(group) for group in components if len(group) == 1}
    blocks = [group for group in components if len(group) > 1]
    found_singles = {group[0] for group in found if len(group) == 1}
    separable = len(singles & found_singles) / len(singles) if singles else None
    if not blocks:
        return separable, None
    found_blocks = [group for group in found if len(group) > 1]
    shared = np.array([[len(block.intersection(group)) for group in found_blocks] for block in blocks])
    matched = shared[linear_sum_assignment(shared, maximize=True)].sum()
    return separable, float(matched / sum(map(len, blocks)))


def table_3(rows: list[Row], functions: list[int]) -> str:
    header = ["f", "paper's EDDG cost"]
    for name in GROUPINGS:
        header += [f"{name.upper()} cost", "separable", "non-separable"]
    lines: dict[int, list[object]] = {f: [f, PUBLISHED[f].grouping_cost] for f in functions}
    for row in rows:
        shares = ["-" if row[kind] is None else f"{row[kind]:.1%}" for kind in ("separable", "nonseparable")]
        lines[row["f"]] += [row["evaluations"], *shares]
    return harness.markdown_table(header, lines.values())


def table_5(rows: list[Row], functions: list[int], variants: list[str]) -> str:
    header = ["f"]
    lines: dict[int, list[object]] = {f: [f] for f in functions}
    summaries = []
    for variant in variants:
        name = variant.upper().replace("_II", "-ii").replace("_I", "-i")
        header += [name, "paper", "ratio"]
        own = [row for row in rows if row["variant"] == variant]
        ratios = []
        for f in functions:
            mean = statistics.fmean(row["value"] for row in own if row["f"] == f)
            published = getattr(PUBLISHED[f], variant)
            ratios.append(mean / published)
            lines[f] += [f"{mean:.2e}", f"{published:.2e}", ratios[-1]]
        summaries.append(
            f"{name}: at most 2 times the paper's value on {sum(r <= 2 for r in ratios)} of {len(ratios)} "
            f"functions; geometric mean of the ratios {statistics.geometric_mean(ratios):.3g}; "
            f"own time at most {max(row['own_ms'] for row in own):.2f} ms per evaluation."
        )
    return "\n\n".join([harness.markdown_table(header, lines.values()), *summaries])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_arguments(parser, "paper")
    parser.add_argument("--functions", type=int, nargs="+", choices=PUBLISHED, default=list(PUBLISHED))
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["seadecc", "decc"])
    parser.add_argument("--seeds", type=int, default=1, help="runs to average (the paper has 25)")
    parser.add_argument("--per-variable", type=int, default=100, help="the budget, in multiples of D")
    args = parser.parse_args()
    if min(args.seeds, args.per_variable) < 1:
        parser.error("--seeds and --per-variable must be at least 1")
    functions = sorted(set(args.functions))

    jobs = [{"f": f, "grouping": grouping} for f in functions for grouping in GROUPINGS]
    print(table_3(harness.run_jobs(measure_grouping, jobs, args.results, args.jobs), functions), end="\n\n")
    jobs = [
        {"f": f, "variant": variant, "seed": seed, "per_variable": args.per_variable}
        for seed in range(1, args.seeds + 1)
        for variant in args.variants
        for f in functions
    ]
    print(table_5(harness.run_jobs(measure_search, jobs, args.results, args.jobs), functions, args.variants))


if __name__ == "__main__":
    try:
        main()
    except SeadeccError as error:
        sys.exit(str(error))
