"""The default method against its peers. Usage: python -m benchmarks.adaptive [PART ...] [--jobs 2]

Each part prints a Markdown table. Results are saved as they come, and a rerun does only what is missing.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np

from seadecc_asktell.search.adaptive.settings import PARTS as METHOD_PARTS

from . import adaptive_runs as runs
from . import harness
from .adaptive_runs import SOLVED
from .harness import Row, markdown_table
from .peer_figures import BEST_PEER
from .peers import PEERS, Array
from .problems import KINDS, POCKETS
from .standings import score

FUNCTIONS = [f"f{number}" for number in range(1, 16)]
HELD_OUT = 100  # instances below this one are for tuning


class Suite(NamedTuple):
    problems: list[str]
    ration: int
    size: int | None
    seeds: int
    parts: str  # those that are at work on it


EVERYWHERE = "lines pattern newton cma scheduler"
ABLATION = {
    "CEC2013, D = 1000, 2·D": Suite(FUNCTIONS, 2, 1000, 3, f"scale {EVERYWHERE}"),
    "CEC2013, D = 200, 30·D": Suite(FUNCTIONS, 30, 200, 3, f"grouping scale blocks trend {EVERYWHERE}"),
    "other kinds, 30·D": Suite(list(KINDS), 30, None, 4, f"grouping trend model {EVERYWHERE}"),
    "small groups with many minima, 200·D": Suite(list(POCKETS), 200, None, 8, "grouping de surrogate"),
}


def paired(values: Array, references: Array) -> str:
    """The score of the ratios, (problems, seeds), and its standard error over the seeds."""
    logs = np.log(np.vectorize(lambda ours, theirs: score([ratio(ours, theirs)]))(values, references))
    error = math.sqrt(logs.var(axis=1, ddof=1).mean() / logs.size)
    return f"{math.exp(logs.mean()):.3g} ± {error:.0%}"


def ratio(ours: float, theirs: float) -> float:
    return max(ours, SOLVED) / max(theirs, SOLVED)


class Benchmark:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.measured: list[Row] = []

    def run(self, measure: Callable[..., Row], jobs: list[Row]) -> list[Row]:
        if self.args.again:
            ours = [job for job in jobs if job.get("side") not in PEERS and job not in self.measured]
            harness.forget(ours, self.args.results)
            self.measured += ours
        return harness.run_jobs(measure, jobs, self.args.results, self.args.jobs)

    def optimise(
        self,
        names: Iterable[str],
        side: str,
        ration: float,
        seeds: int,
        instance: int | None,
        size: int | None = None,
    ) -> dict[str, list[Row]]:
        setup = {"instance": instance, "size": size, "ration": ration, "side": side}
        first = 1 if side in PEERS else self.args.first_seed
        jobs = [{"problem": name, **setup, "seed": first + k} for name in names for k in range(seeds)]
        rows = self.run(runs.optimise, jobs)
        return {name: [row for row in rows if row["problem"] == name] for name in names}

    def cec2013(self) -> str:
        """The official suite, against the best of four peers."""
        header, columns = [""], []
        for ration in self.args.rations:
            seeds = self.args.seeds or {2: 9, 11: 5, 100: 3}[ration]
            rows = self.optimise(FUNCTIONS, "ours", ration, seeds, None)
            values = np.array([[row["value"] for row in each] for each in rows.values()])
            by_seed = np.maximum(values, SOLVED).T / BEST_PEER[ration]
            ratios, scores = np.median(by_seed, axis=0), [score(each) for each in by_seed]
            header += [f"{ration}·D", "ratio"]
            columns.append([*np.median(values, axis=1), *[""] * 4])
            columns.append([*ratios, score(ratios), min(scores), max(scores), geometric_mean(ratios)])
        titles = [*FUNCTIONS, "score", "best seed", "worst seed", "unclipped"]
        return markdown_table(header, zip(titles, *columns, strict=True))

    def stalls(self) -> str:
        """The spread over seeds on the official functions with overlapping blocks, at 100·D."""
        lines = []
        for name, rows in self.optimise(["f13", "f14"], "ours", 100, self.args.seeds or 9, None).items():
            values = sorted(row["value"] for row in rows)
            lines.append([name, len(values), values[0], median(values), values[-1], values[-1] / values[0]])
        return markdown_table(["", "seeds", "best", "median", "worst", "worst over best"], lines)

    def curves(self) -> str:
        """Runs pycma and L-BFGS-B on the official suite too, and draws the convergence."""
        from .convergence import draw

        sides = {"ours": 3, "diagonal_cma": 1, "l_bfgs_b": 1}
        rows = {
            side: self.optimise(FUNCTIONS, side, 100, self.args.seeds or n, None) for side, n in sides.items()
        }
        draw(rows, self.args.picture)
        return markdown_table(["", *sides], zip(FUNCTIONS, *map(medians, rows.values()), strict=True))

    def failures(self) -> str:
        """Evaluations to reach the failure-free result at 30·D: with failures, over without."""
        jobs = [{"problem": name, "instance": HELD_OUT, "seeds": self.args.seeds or 8} for name in KINDS]
        ratios = [row["cost"] or math.inf for row in self.run(runs.cost_of_failures, jobs)]
        return markdown_table(["", "ratio"], [*zip(KINDS, ratios, strict=True), ["median", median(ratios)]])

    def ablation(self) -> str:
        """The result without each part, over the result with all, and its standard error."""
        columns = []
        for suite in ABLATION.values():
            whole = self._ablated(suite, "ours")
            cells = {
                part: paired(self._ablated(suite, f"ours without {part}"), whole)
                for part in suite.parts.split()
            }
            columns.append([cells.get(part, "") for part in METHOD_PARTS])
        return markdown_table(["without", *ABLATION], zip(METHOD_PARTS, *columns, strict=True))

    def _ablated(self, suite: Suite, side: str) -> Array:
        """The values, (problems, seeds). Each seed has its own instance."""
        setup = {"size": suite.size, "ration": suite.ration, "side": side}
        seeds = range(self.args.first_seed, self.args.first_seed + max(2, self.args.seeds or suite.seeds))
        jobs = [
            {"problem": name, "instance": k, **setup, "seed": k} for name in suite.problems for k in seeds
        ]
        return np.reshape([row["value"] for row in self.run(runs.optimise, jobs)], (-1, len(seeds)))

    def grouping(self) -> str:
        """`decompose` on the official suite."""
        rows = self.run(runs.group, [{"problem": name, "seed": 0} for name in FUNCTIONS])
        keys = ("problem", "evaluations", "rounds", "exact")
        return markdown_table(keys, [[row[key] for key in keys] for row in rows])

    def parallel(self) -> str:
        """64 workers on a simulated clock, over one worker, on generated CEC2013 functions."""
        lines = []
        for size, ration in [(100, 100), (300, 30), (300, 100), (1000, 11), (1000, 30)]:
            setup = {"size": size, "ration": ration, "seed": HELD_OUT}
            alone, many = (
                self.run(
                    runs.optimise_in_parallel, [{"problem": f, **setup, "workers": n} for f in FUNCTIONS]
                )
                for n in (1, 64)
            )
            ratios = [ratio(ours["value"], serial["value"]) for ours, serial in zip(many, alone, strict=True)]
            busy, unclipped = min(row["busy"] for row in many), float(np.exp(np.log(ratios).mean()))
            lines.append([size, f"{ration}·D", f"{busy:.1%}", median(ratios), score(ratios), unclipped])
        return markdown_table(["D", "budget", "least busy", "median ratio", "score", "unclipped"], lines)

    def costs(self) -> str:
        """The optimizer's own time and peak memory per evaluation, without a checkpoint."""
        jobs = [
            {"problem": name, "size": size, "budget": budget, "against_peer": budget > 2 * size}
            for name in ("f1", "f8", "f15")
            for size, budget in ((1000, 20_000), (1000, 2000), (10_000, 20_000))
        ]
        rows = self.run(runs.own_costs, jobs)
        lines = [
            [
                long["problem"],
                long["ours"],
                long["diagonal_cma"],
                long["ours"] / long["diagonal_cma"],
                large["ours"] / small["ours"],
                large["memory"] / large["budget"] / (small["memory"] / small["budget"]),
            ]
            for long, small, large in zip(rows[::3], rows[1::3], rows[2::3], strict=True)
        ]
        header = ["", "ours, µs", "diagonal_cma, µs", "ratio", "time, 10 times D", "memory, 10 times D"]
        return markdown_table(header, lines)


PARTS = ("cec2013", "stalls", "curves", "failures", "ablation", "grouping", "parallel", "costs")


def medians(rows: dict[str, list[Row]]) -> list[float]:
    return [median(row["value"] for row in each) for each in rows.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seeds", type=int, help="runs of each kind (default: as in docs/benchmarks.md)")
    parser.add_argument("--first-seed", type=int, default=harness.FIRST_SEED, help="of our runs")
    parser.add_argument(
        "--rations",
        nargs="+",
        type=int,
        choices=list(BEST_PEER),
        default=list(BEST_PEER),
        help="the budgets of `cec2013`, in evaluations per variable",
    )
    parser.add_argument("--picture", default="docs/images/convergence.png", help="where `curves` draws")
    harness.add_arguments(parser, "adaptive")
    harness.add_again(parser)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    benchmark = Benchmark(args)
    for name in args.parts or PARTS:
        part = getattr(benchmark, name)
        print(f"\n{part.__doc__}\n\n{part()}", flush=True)


if __name__ == "__main__":
    main()
