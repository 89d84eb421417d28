"""What each part of an engine is worth. Usage: python -m benchmarks.ablation [ENGINE ...]

A block is a few runs of one case with one seed. One has the whole method. The parts are dealt out among the
others at random, and each goes without its share. A regression then gives every part's effect from all the
runs, which takes far fewer than leaving out one part at a time.
"""

from __future__ import annotations

import argparse
import contextlib
import math
from collections import defaultdict
from unittest import mock

import numpy as np

from . import harness, runs, suites
from .ablation_parts import ENGINES, PACKAGE, Engine
from .harness import Row

SHARES = 5
LARGEST_DIFFERENCE = 1.0  # in powers of ten, from the block's median, or one lucky basin would drown the rest


def measure(engine: str, case: Row, seed: int, without: list[str]) -> Row:
    setup = ENGINES[engine]
    with contextlib.ExitStack() as stack:
        for part in without:
            for name, value in setup.parts[part].items():
                stack.enter_context(mock.patch(f"{PACKAGE}.{name}", value))
        row = setup.measure(side="ours", seed=seed, **case)
    task = suites.load(case["problem"], case["instance"])
    gap = runs.gap(row["best"][str(case["ration"])], task.start_value, task.lowest)
    return {"gap": max(gap, setup.least_gap), "seconds": row["seconds"]}


def jobs_of(name: str, engine: Engine, seeds: range) -> list[Row]:
    jobs = []
    for seed in seeds:
        for number, case in enumerate(engine.cases):
            parts = np.random.default_rng([seed, number]).permutation(sorted(engine.parts)).tolist()
            shares = [[], *(sorted(parts[first::SHARES]) for first in range(min(SHARES, len(parts))))]
            jobs += [{"engine": name, "case": case, "seed": seed, "without": share} for share in shares]
    return jobs


def effects(rows: list[Row], parts: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Of going without each part, on the logarithm of the gap, with their standard errors."""
    blocks = defaultdict(list)
    for row in rows:
        blocks[str(row["case"]), row["seed"]].append(row)
    missing, changes = [], []
    for block in blocks.values():
        flags = np.array([[part in row["without"] for part in parts] for row in block], dtype=float)
        gaps = np.log10([row["gap"] for row in block])
        gaps = np.clip(gaps - np.median(gaps), -LARGEST_DIFFERENCE, LARGEST_DIFFERENCE)
        missing.append(flags - flags.mean(axis=0))
        changes.append(gaps - gaps.mean())
    design, observed = np.vstack(missing), np.concatenate(changes)
    solver = np.linalg.pinv(design)
    found = solver @ observed
    freedom = len(rows) - len(blocks) - np.linalg.matrix_rank(design)
    variance = ((observed - design @ found) ** 2).sum() / freedom if freedom > 0 else math.nan
    return found, np.sqrt(variance * (solver**2).sum(axis=1))


def table(parts: list[str], rows: list[Row]) -> str:
    """The gap without each part over that with it, and the range of two standard errors."""
    lines = [
        [part, f"{10**each:.2f}", f"{10 ** (each - 2 * error):.2f} to {10 ** (each + 2 * error):.2f}"]
        for part, each, error in zip(parts, *effects(rows, parts), strict=True)
    ]
    return harness.markdown_table(["without", "ratio", "range"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "engines", nargs="*", metavar="ENGINE", help=f"any of {', '.join(ENGINES)} (default: all)"
    )
    parser.add_argument("--seeds", type=int, help="blocks for each case")
    parser.add_argument("--first-seed", type=int, default=harness.FIRST_SEED)
    harness.add_arguments(parser, "ablation")
    harness.add_again(parser)
    args = parser.parse_args()
    if unknown := set(args.engines) - set(ENGINES):
        parser.error(f"unknown engine {unknown.pop()!r}; choose from {', '.join(ENGINES)}")
    for name in args.engines or ENGINES:
        engine = ENGINES[name]
        jobs = jobs_of(name, engine, range(args.first_seed, args.first_seed + (args.seeds or engine.seeds)))
        if args.again:
            harness.forget([{"engine": name}], args.results)
        rows = harness.run_jobs(measure, jobs, args.results, args.jobs)
        print(f"\n{name}, {len(rows)} runs\n\n{table(list(engine.parts), rows)}", flush=True)


if __name__ == "__main__":
    main()
