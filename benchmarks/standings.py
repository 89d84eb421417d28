"""Turns the saved runs of one contest, at one budget, into gaps and scores."""

from __future__ import annotations

import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from statistics import geometric_mean, median

from . import harness, suites
from .harness import Row
from .runs import LEAST_GAP, MOST_GAP, gap

RECORDED_PEERS = harness.RESULTS / "bbob_constrained_peers.csv"
NEAR = 0.01
SUMMARY = (
    "score",
    "best seed",
    "worst seed",
    "unclipped",
    "worst seed, unclipped",
    "worst problem",
    "feasible",
    "within 1%",
    "ms",
)


def score(ratios: Iterable[float]) -> float:
    return geometric_mean(min(max(ratio, 0.01), 100) for ratio in ratios)


def milliseconds(rows: list[Row]) -> float:
    """Of processor time per evaluation."""
    return 1e3 * sum(row["seconds"] for row in rows) / sum(row["spent"] for row in rows)


class Standings:
    least_gap = LEAST_GAP

    def __init__(self, rows: list[Row], ration: int, every_row: list[Row]) -> None:
        """`every_row` has all saved runs, any of which may have lowered a problem's lowest value."""
        self.ours = [row for row in rows if row["side"] == "ours"]
        self.ration = ration
        self.runs: dict[str, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
        self.cut: set[tuple[str, str]] = set()
        lowered: dict[tuple[str, int], list[float]] = defaultdict(list)
        for row in every_row:
            lowered[row["problem"], row["instance"]].append(row.get("lowest", math.inf))
        for row in rows:
            name, side = row["problem"], row["side"]
            task = suites.load(name, row["instance"])
            lowest = min(task.lowest, *lowered[name, row["instance"]])
            left = gap(row["best"][str(ration)], task.start_value, lowest)
            self.runs[name][side][row["seed"]] = max(left, self.least_gap)
            if row["seconds"] >= row.get("cap", math.inf) and row["spent"] < ration * task.size:
                self.cut.add((name, side))
        if rows and rows[0]["problem"].startswith("bbob/") and rows[0]["instance"] == 1:
            self._add_recorded_peers()

    def _add_recorded_peers(self) -> None:
        """The same three peers, measured once with 90 s for each run."""
        with RECORDED_PEERS.open() as file:
            for row in csv.DictReader(file):
                if (name := f"bbob/{row['problem']}") in self.runs:
                    self.runs[name][f"{row['peer']}, recorded"][1] = float(row[f"gap_at_{self.ration}"])

    def gaps(self, name: str) -> dict[str, float]:
        return {side: median(seeds.values()) for side, seeds in self.runs[name].items()}

    def best_peer(self, name: str) -> float:
        return min((each for side, each in self.gaps(name).items() if side != "ours"), default=math.nan)

    def ratios(self) -> dict[str, float]:
        """Of our median gap to the best peer's, where both have run."""
        both = [name for name, sides in self.runs.items() if "ours" in sides and len(sides) > 1]
        return {name: self.gaps(name)["ours"] / self.best_peer(name) for name in both}

    def summary(self) -> list[object]:
        """The columns of `SUMMARY`."""
        if not (ratios := self.ratios()):
            return ["not run"] + [""] * (len(SUMMARY) - 1)
        by_seed = defaultdict(list)
        for name in ratios:
            for seed, each in self.runs[name]["ours"].items():
                by_seed[seed].append(each / self.best_peer(name))
        scores, worst = [score(each) for each in by_seed.values()], max(ratios, key=ratios.__getitem__)
        feasible = sum(row["best"][str(self.ration)] is not None for row in self.ours)
        return [
            score(ratios.values()),
            min(scores),
            max(scores),
            geometric_mean(ratios.values()),
            max(map(geometric_mean, by_seed.values())),
            f"{worst.partition('/')[2]}: {ratios[worst]:.3g}",
            f"{feasible} of {len(self.ours)}",
            self._near_optimum(list(ratios)),
            milliseconds(self.ours),
        ]

    def _near_optimum(self, names: list[str]) -> str:
        """On how many problems our median gap is at most 1%, and that of the peer with the most of them."""
        counts = Counter(side for name in names for side, each in self.gaps(name).items() if each <= NEAR)
        ours, (peer, most) = counts.pop("ours", 0), next(iter(counts.most_common()), ("no peer", 0))
        return f"{ours} of {len(names)}; {peer}: {most}"

    def caveats(self) -> list[str]:
        """What makes the peers look worse, or better, than they may be."""
        found, recorded = [], []
        for name in self.ratios():
            gaps = self.gaps(name)
            if earlier := [each for side, each in gaps.items() if side.endswith("recorded")]:
                recorded.append(gaps["ours"] / min(earlier))
        if recorded:
            found.append(f"against the recorded peers alone, the score is {score(recorded):.3g}")
        if cut := Counter(side for _, side in sorted(self.cut)):
            found.append("time ran out for " + ", ".join(f"{side} on {count}" for side, count in cut.items()))
        if lost := [name for name in self.runs if self.best_peer(name) == MOST_GAP]:
            found.append(f"no peer found a good feasible point on {len(lost)}")
            if rest := [ratio for name, ratio in self.ratios().items() if name not in lost]:
                found.append(f"the score without those is {score(rest):.3g}")
        return found

    def details(self) -> str:
        """Each side's median gap on each problem. A star marks a run that was cut short."""
        sides, ratios = (
            list(dict.fromkeys(side for each in self.runs.values() for side in each)),
            self.ratios(),
        )
        lines = []
        for name in self.runs:
            cells = {
                side: f"{each:.2g}{'*' * ((name, side) in self.cut)}"
                for side, each in self.gaps(name).items()
            }
            worst = max(self.runs[name].get("ours", {}).values(), default="")
            lines.append(
                [
                    name.partition("/")[2],
                    *(cells.get(side, "") for side in sides),
                    worst,
                    ratios.get(name, ""),
                ]
            )
        return harness.markdown_table(["", *sides, "our worst seed", "ratio"], lines)
