import numpy as np
import pytest
from adaptive_runs import as_sets, box, rotated_groups, run, unreliable

from seadecc_asktell import Optimizer, cec2013, decompose
from seadecc_asktell.errors import InputError
from seadecc_asktell.search.adaptive.grouping.decomposition import Decomposition
from seadecc_asktell.search.adaptive.measurement.constants import SCAN_POINTS
from seadecc_asktell.search.adaptive.settings import Settings
from seadecc_asktell.search.contract import Space


def test_a_separable_function_costs_a_few_dozen_evaluations():
    result = decompose(lambda x: ((x - 1.1) ** 2).sum() / 3, box(1000))
    assert result.groups == [[index] for index in range(1000)]
    assert result.evaluations < 40


@pytest.mark.parametrize("seed", range(3))
def test_groups_are_found_in_wide_rounds(seed):
    function, groups = rotated_groups(300, 20, 10, seed)
    result = decompose(function, box(300), seed=seed)
    assert as_sets(result.groups) == as_sets(groups)
    assert result.evaluations < 7 * 300
    assert result.rounds < 150


def test_one_interacting_pair_among_many_variables_is_found():
    result = decompose(lambda x: (x - 0.3) @ (x - 0.3) + 0.01 * x[17] * x[411], box(500))
    assert [group for group in result.groups if len(group) > 1] == [[17, 411]]


def test_factors_separate_like_terms():
    function, groups = rotated_groups(4, 4, 1, condition=5)
    result = decompose(lambda x: np.prod([1 + function(part) / 50 for part in x.reshape(-1, 4)]), box(24))
    assert result.groups == np.arange(24).reshape(-1, len(groups[0])).tolist()


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_chain_is_one_group(shuffled):
    order = np.random.default_rng(0).permutation(60) if shuffled else np.arange(60)
    result = decompose(lambda x: (np.diff(x[order[:40]]) ** 2).sum() + x @ x, box(60))
    assert as_sets(result.groups) == as_sets([order[:40].tolist(), *order[40:, None].tolist()])


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_blocks_are_found_as_blocks(seed):
    order = np.random.default_rng(seed).permutation(87)
    blocks = [order[start : start + 15] for start in range(0, 73, 12)]
    result = decompose(lambda x: sum((x[block].sum() - 1) ** 2 for block in blocks), box(87), seed=seed)
    assert as_sets(result.groups) == as_sets(block.tolist() for block in blocks)


@pytest.mark.parametrize("digits", [5, 6])
def test_rounded_values_still_show_the_groups(digits):
    function, groups = rotated_groups(200, 10, 10)
    result = decompose(lambda x: float(f"{function(x):.{digits}g}"), box(200))
    assert len(as_sets(result.groups) & as_sets(groups[:10])) >= 9


@pytest.mark.parametrize(
    ("spoil", "options"),
    [
        (lambda value: float(np.float32(value)), {}),
        (lambda value: round(value, 1), {}),
        (lambda value: float(f"{value:.6g}") / 3.7, {}),
        (lambda value: float(f"{value:.6g}") / 3.7, {"resolution": 1.0}),
        (lambda value: value - 1e9, {}),
    ],
    ids=["single precision", "fixed decimals", "hidden rounding", "given resolution", "offset"],
)
def test_other_losses_of_precision(spoil, options):
    function, groups = rotated_groups(60, 10, 4)
    result = decompose(lambda x: spoil(function(x)), box(60), method_options=options)
    assert as_sets(result.groups) == as_sets(groups)


def test_slight_noise_is_measured_and_allowed_for():
    function, groups = rotated_groups(60, 10, 4)
    rng = np.random.default_rng(0)
    result = decompose(lambda x: function(x) + rng.normal(0, 0.01), box(60))
    assert as_sets(result.groups) == as_sets(groups)


def test_failures_do_not_change_the_groups():
    function, groups = rotated_groups(80, 10, 6)
    assert as_sets(decompose(unreliable(function, edge=2.8), box(80)).groups) == as_sets(groups)


def test_max_size_splits_groups():
    result = decompose(lambda x: x.sum() ** 2 + 1.1, box(25), max_size=10)
    assert sorted(map(len, result.groups)) == [8, 8, 9]


def test_probes_stay_near_the_start():
    function, _ = rotated_groups(40, 10, 3)
    start = np.full(40, -1.0)
    history = run(function, box(40), 1500, x0=start).history()
    probes = np.array([row["x"] for row in history if row["stage"] == "grouping"])
    assert len(probes) > 80
    origin = min([start, *probes[:SCAN_POINTS]], key=function)  # the first line may have found a better point
    assert np.abs(probes[SCAN_POINTS:] - origin).max() <= 3.5
    assert np.abs(probes).max() < 4.5


@pytest.mark.parametrize("budget", [50, 400, 1000, 2000])
def test_grouping_keeps_to_its_share_of_the_budget(budget):
    function, _ = rotated_groups(200, 5, 40)
    optimizer = run(function, box(200), budget)
    assert sum(row["stage"] == "grouping" for row in optimizer.history()) <= 0.46 * budget
    assert optimizer.best.value < function(np.zeros(200))
    assert sorted(index for group in optimizer.groups for index in group) == list(range(200))


def test_given_groups_are_not_tested():
    function, groups = rotated_groups(40, 10, 3)
    optimizer = run(function, box(40), 900, groups=groups)
    assert as_sets(optimizer.groups) == as_sets(groups)
    assert sum(row["stage"] == "grouping" for row in optimizer.history()) < 10
    assert optimizer.best.value < 1e-3


def test_a_raised_budget_pays_for_the_grouping_that_was_skipped(tmp_path):
    function, groups = rotated_groups(40, 10, 3)
    with run(function, box(40), 120, checkpoint=tmp_path / "run.db") as optimizer:
        assert len(optimizer.groups) == 1
    with run(function, box(40), 1200, checkpoint=tmp_path / "run.db") as optimizer:
        assert as_sets(optimizer.groups) == as_sets(groups)


def test_an_unknown_part_is_refused():
    with pytest.raises(InputError, match="Choose from"):
        Optimizer(box(3), 10, method_options={"without": "magic"})


def test_the_official_groups_for_less_than_the_papers_cost():
    try:
        problems = [cec2013.problem(number) for number in (1, 2, 4, 5, 7, 9, 11)]
    except InputError as error:
        pytest.skip(str(error))
    results = [decompose(problem, problem.bounds) for problem in problems]
    for problem, result in zip(problems, results, strict=True):
        assert as_sets(result.groups) == as_sets(problem.groups)
        assert result.rounds <= 250
    assert sum(result.evaluations for result in results) <= 40568


def test_a_product_of_groups_is_reported_as_multiplicative():
    space = Space(np.full(12, -5.0), np.full(12, 5.0), np.zeros(12), np.zeros(12, bool))
    decomposition, key = Decomposition.begin(space, 0, None, Settings()), 0
    while (x := decomposition.propose(key := key + 1)) is not None:
        decomposition.observe(key, float(np.prod(1 + (x.reshape(-1, 3).sum(axis=1) - 1.3) ** 2)))
    structure = decomposition.grouping.structure
    assert structure.groups == np.arange(12).reshape(-1, 3).tolist()
    assert structure.multiplicative
    assert not structure.is_given
