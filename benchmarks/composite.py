"""Composite separability: the default method on U(g(x)), where U is monotone and g is a sum over groups.

g has 200 variables: ten rotated ellipsoids of ten, with condition 1000, and 100 separate squares.
Run it again to resume. The last table needs the official data: `seadecc cec2013 fetch`.
"""

from __future__ import annotations

import argparse
import math
import statistics
import sys
from collections.abc import Callable

import numpy as np

from seadecc_asktell import cec2013, decompose, minimize
from seadecc_asktell.errors import SeadeccError

from . import harness
from .harness import Row
from .problems import Array, rotated_blocks

SIZE, GROUPED, GROUP_SIZE = 200, 100, 10
BOUNDS = [(-5.0, 5.0)] * SIZE
FIRST_SEED = 1001  # the method was tuned on lower ones
# Each takes g and its value at the start.
WRAPS: dict[str, Callable[[float, float], float]] = {
    "g": lambda g, start: g,
    "√g": lambda g, start: math.sqrt(g),
    "log(1 + g)": lambda g, start: math.log1p(g),
    "10·log₁₀ g": lambda g, start: 10 * math.log10(g + 1e-300),
    "g³": lambda g, start: g**3,
    "exp(2g/g₀) - 1": lambda g, start: math.expm1(2 * g / start),
    "g/(g + g₀)": lambda g, start: g / (g + start),
    "tanh(g/g₀)": lambda g, start: math.tanh(g / start),
}
ACKLEY = (3, 6, 10)


def sum_of_groups(seed: int) -> tuple[Callable[[Array], float], list[frozenset[int]]]:
    """The function, which is 0 at its minimum, and its ten groups."""
    rng = np.random.default_rng(seed)
    order, optimum = rng.permutation(SIZE), rng.uniform(-4, 4, SIZE)
    blocks, weights = rotated_blocks(GROUPED, rng, GROUP_SIZE), np.geomspace(1, 1e3, GROUP_SIZE)

    def function(x: Array) -> float:
        z = (x - optimum)[order]
        return float((blocks(z[:GROUPED]) ** 2 @ weights).sum() + z[GROUPED:] @ z[GROUPED:])

    rows = np.array([blocks(axis).any(axis=1).argmax() for axis in np.eye(GROUPED)])
    return function, [frozenset(order[:GROUPED][rows == row].tolist()) for row in np.unique(rows)]


def measure(wrap: str, digits: int, without: str, seed: int) -> Row:
    inner, groups = sum_of_groups(seed)
    start, options = inner(np.zeros(SIZE)), {"without": without}

    def function(x: Array) -> float:
        return float(f"{WRAPS[wrap](inner(x), start):.{digits}g}")

    found = decompose(function, BOUNDS, seed=seed, method_options=options)
    result = minimize(function, BOUNDS, 30 * SIZE, seed=seed, method_options=options)
    right = len(set(groups) & set(map(frozenset, found.groups)))
    return {"groups": right, "evaluations": found.evaluations, "g": inner(result.x)}


def measure_ackley(f: int, without: str, seed: int) -> Row:
    problem, options = cec2013.problem(f), {"without": without}
    found = decompose(problem, problem.bounds, seed=seed, method_options=options)
    result = minimize(problem, problem.bounds, 11 * problem.dimension, seed=seed, method_options=options)
    right = len(set(map(frozenset, problem.groups)) & set(map(frozenset, found.groups)))
    return {"groups": right, "of": len(problem.groups), "evaluations": found.evaluations, "value": result.fun}


def spread(values: list[float], form: str) -> str:
    low, high = (f"{value:{form}}" for value in (min(values), max(values)))
    return low if low == high else f"{statistics.median(values):{form}} ({low} to {high})"


def wrapped_table(seeds: range, args: argparse.Namespace) -> str:
    def runs(wrap: str, digits: int, without: str) -> list[Row]:
        jobs = [{"wrap": wrap, "digits": digits, "without": without, "seed": seed} for seed in seeds]
        return harness.run_jobs(measure, jobs, args.results, args.jobs)

    cases = {wrap: runs(wrap, 17, "") for wrap in WRAPS}
    cases |= {f"{wrap}, six digits": runs(wrap, 6, "") for wrap in ("g", "√g")}
    cases["g, four digits"] = runs("g", 4, "")
    cases["√g, without `scale`"] = runs("√g", 17, "scale")
    lines = []
    for name, rows in cases.items():
        costs = [
            row["evaluations"] / plain["evaluations"] for row, plain in zip(rows, cases["g"], strict=True)
        ]
        groups, values = ([row[field] for row in rows] for field in ("groups", "g"))
        lines.append([name, spread(groups, ".0f"), spread(costs, ".2f"), spread(values, ".0e")])
    table = harness.markdown_table(["objective", "groups of 10", "cost of `decompose`", "g at 30·D"], lines)
    return (
        f"{table}\n\nA cost of 1 is {spread([row['evaluations'] for row in cases['g']], '.0f')} evaluations."
    )


def ackley_table(seeds: range, args: argparse.Namespace) -> str:
    lines = []
    for f in ACKLEY:
        for without in ("", "scale"):
            jobs = [{"f": f, "without": without, "seed": seed} for seed in seeds]
            rows = harness.run_jobs(measure_ackley, jobs, args.results, args.jobs)
            groups, costs, values = ([row[key] for row in rows] for key in ("groups", "evaluations", "value"))
            name = f"f{f}, without `scale`" if without else f"f{f}"
            right = f"{spread(groups, '.0f')} of {rows[0]['of']}"
            lines.append([name, right, spread(costs, ".0f"), spread(values, ".3g")])
    return harness.markdown_table(["", "groups right", "cost of `decompose`", "value at 11·D"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_arguments(parser, "composite")
    parser.add_argument("--seeds", type=int, default=9, help="each is another instance; Ackley gets a third")
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    seeds = range(FIRST_SEED, FIRST_SEED + args.seeds)
    print(wrapped_table(seeds, args), end="\n\n", flush=True)
    print(ackley_table(seeds[: math.ceil(len(seeds) / 3)], args))


if __name__ == "__main__":
    try:
        main()
    except SeadeccError as error:
        sys.exit(str(error))
