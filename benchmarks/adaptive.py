"""The default method against its peers. Usage: python -m benchmarks.adaptive [PART ...] [--jobs 2]

Each part prints a Markdown table. Results are saved as they come, and a rerun does only what is missing.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable
from statistics import median

import numpy as np

from seadecc_asktell.search.adaptive.settings import PARTS as METHOD_PARTS

from . import adaptive_runs as runs
from . import harness
from .adaptive_runs import SOLVED
from .harness import Row, markdown_table
from .peer_figures import BEST_PEER
from .peers import PEERS
from .problems import KINDS, POCKETS

FUNCTIONS = [f"f{number}" for number in range(1, 16)]
HELD_OUT = 100  # instances below this one are for tuning


def score(ratios: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(np.clip(list(ratios), 0.01, 100)))))


def ratio(ours: float, theirs: float) -> float:
    return max(ours, SOLVED) / max(theirs, SOLVED)


def holm(p_values: list[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


class Benchmark:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args

    def run(self, measure: Callable[..., Row], jobs: list[Row]) -> list[Row]:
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
        jobs = [{"problem": name, **setup, "seed": seed + 1} for name in names for seed in range(seeds)]
        rows = self.run(runs.optimise, jobs)
        return {name: [row for row in rows if row["problem"] == name] for name in names}

    def cec2013(self) -> str:
        """The official suite, against the best of four peers."""
        columns, scores = [], []
        for ration, peers in BEST_PEER.items():
            seeds = self.args.seeds or {2: 9, 11: 5, 100: 3}[ration]
            values = medians(self.optimise(FUNCTIONS, "ours", ration, seeds, None))
            ratios = [value / peer for value, peer in zip(values, peers, strict=True)]
            columns += [values, ratios]
            scores += ["", score(ratios)]
        header = ["", *(title for ration in BEST_PEER for title in (f"{ration}·D", "ratio"))]
        return markdown_table(header, [*zip(FUNCTIONS, *columns, strict=True), ["score", *scores]])

    def curves(self) -> str:
        """Runs pycma and L-BFGS-B on the official suite too, and draws the convergence."""
        from .convergence import draw

        sides = {"ours": 3, "diagonal_cma": 1, "l_bfgs_b": 1}
        rows = {
            side: self.optimise(FUNCTIONS, side, 100, self.args.seeds or n, None) for side, n in sides.items()
        }
        draw(rows, self.args.picture)
        return markdown_table(["", *sides], zip(FUNCTIONS, *map(medians, rows.values()), strict=True))

    def others(self) -> str:
        """Problems of other kinds at 30·D, against the best of pycma and L-BFGS-B."""
        from scipy.stats import mannwhitneyu

        sides = {
            side: self.optimise(KINDS, side, 30, self.args.seeds or 8, HELD_OUT) for side in ("ours", *PEERS)
        }
        lines, ratios, p_values = [], [], []
        for name, (_, size, _) in KINDS.items():
            values = {side: [max(row["value"], SOLVED) for row in rows[name]] for side, rows in sides.items()}
            middle = {side: median(each) for side, each in values.items()}
            rival = min(PEERS, key=middle.__getitem__)
            ratios.append(ratio(middle["ours"], middle[rival]))
            p_values.append(float(mannwhitneyu(values["ours"], values[rival]).pvalue))
            lines.append([name, size, *middle.values(), ratios[-1]])
        lines = [[*line, p_value] for line, p_value in zip(lines, holm(p_values), strict=True)]
        return markdown_table(
            ["", "D", *sides, "ratio", "p"], [*lines, ["score", *[""] * 5, score(ratios), ""]]
        )

    def failures(self) -> str:
        """Evaluations to reach the failure-free result at 30·D: with failures, over without."""
        jobs = [{"problem": name, "instance": HELD_OUT, "seeds": self.args.seeds or 8} for name in KINDS]
        ratios = [row["cost"] or math.inf for row in self.run(runs.cost_of_failures, jobs)]
        return markdown_table(["", "ratio"], [*zip(KINDS, ratios, strict=True), ["median", median(ratios)]])

    def ablation(self) -> str:
        """The result without each part, over the result with all."""
        suites = {
            "CEC2013, D = 1000, 2·D": (FUNCTIONS, 2, 1000, 1),
            "CEC2013, D = 200, 100·D": (FUNCTIONS, 100, 200, 1),
            "f5 and f9, D = 1000, 30·D": (["f5", "f9"], 30, 1000, 1),
            "other kinds, 100·D": (list(KINDS), 100, None, 1),
            "small groups with many minima, 200·D": (list(POCKETS), 200, None, 5),
        }

        def results(side: str) -> list[list[float]]:
            return [
                medians(self.optimise(names, side, n, self.args.seeds or seeds, HELD_OUT, size))
                for names, n, size, seeds in suites.values()
            ]

        whole = results("ours")
        lines = [
            [
                part,
                *(
                    score(map(ratio, *pair))
                    for pair in zip(results(f"ours without {part}"), whole, strict=True)
                ),
            ]
            for part in METHOD_PARTS
        ]
        return markdown_table(["without", *suites], lines)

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


PARTS = ("cec2013", "curves", "others", "failures", "ablation", "grouping", "parallel", "costs")


def medians(rows: dict[str, list[Row]]) -> list[float]:
    return [median(row["value"] for row in each) for each in rows.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seeds", type=int, help="runs of each kind (default: as in docs/benchmarks.md)")
    parser.add_argument("--picture", default="docs/images/convergence.png", help="where `curves` draws")
    harness.add_arguments(parser, "adaptive")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for name in args.parts or PARTS:
        part = getattr(Benchmark(args), name)
        print(f"\n{part.__doc__}\n\n{part()}", flush=True)


if __name__ == "__main__":
    main()
