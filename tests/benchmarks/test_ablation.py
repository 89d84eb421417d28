"""The ablation's design and its regression."""

import pkgutil

import numpy as np
import pytest

from benchmarks import ablation
from benchmarks.ablation_parts import ENGINES, PACKAGE


def test_planted_effects_are_found_within_their_stated_errors():
    engine, rng = ENGINES["stochastic"], np.random.default_rng(0)
    parts = list(engine.parts)
    planted = dict(zip(parts, rng.uniform(-0.1, 0.3, len(parts)), strict=True))
    misses = []
    for _ in range(30):
        rows = ablation.jobs_of("stochastic", engine, range(3))
        for row in rows:
            effect = sum(planted[part] for part in row["without"])
            row["gap"] = 10 ** (effect - row["seed"] + 0.1 * rng.standard_normal())
        found, errors = ablation.effects(rows, parts)
        misses.append((found - list(planted.values())) / errors)
    assert np.std(misses) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("engine", ENGINES)
def test_every_part_names_something_that_it_changes(engine):
    for patches in ENGINES[engine].parts.values():
        for name, value in patches.items():
            assert pkgutil.resolve_name(f"{PACKAGE}.{name}") != value


def test_a_run_goes_without_its_parts():
    case = {"problem": "bbob10/f8", "instance": 2, "ration": 4}
    shares = [], ["the metric", "shortened steps"], []
    whole, ablated, again = (ablation.measure("trust_region", case, 1, share)["gap"] for share in shares)
    assert whole == again != ablated
