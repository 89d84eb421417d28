"""Choices of texts in formulas, and rules on their counts and capacities."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from study_files import write_study

from seadecc_asktell import Choice, Integer, Optimizer, load_study, minimize
from seadecc_asktell.errors import InputError

MACHINES = ["A", "B", "C"]


def assignments(count, machines=MACHINES):
    return {f"machine[{i}]": Choice(machines) for i in range(count)}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ('sum(machine == "A")', 2),
        ("sum(hours * (machine != 'A'))", 2 + 8),
        ('sum(machine[1:] == ["B", "A", "A"])', 2),
        ("(machine[0] == machine[2]) + 10 * (machine[0] == machine[-1])", 1),
        ("sum(machine[:-1] != machine[1:])", 3),
        ("(gauge == 1.5) * rate + gauge", 4.5),
    ],
)
def test_a_comparison_of_choices_is_one_or_zero(formula, value):
    bounds = assignments(4) | {"gauge": Choice([1, 1.5])}
    optimizer = Optimizer(bounds, 5, objective=f"cost + {formula}", data={"hours": [1, 2, 4, 8], "rate": 3})
    optimizer.add(["A", "B", "A", "C", 1.5], {"cost": 0})
    assert optimizer.best.value == value


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rules": 'sum(machine == "D") <= 1'}, "cannot be 'D'"),
        ({"rules": "sum(machine == A) <= 1"}, "'A' is no variable"),
        ({"rules": "sum(machine) <= 1"}, r"Compare it with one: \(machine\[0\] == 'A'\)"),
        ({"rules": 'machine == ["A", "B"]'}, "compares 3 values with 2"),
        ({"rules": "machine[0] != machine[1] != machine[2]"}, "Give each comparison by itself"),
        ({"rules": 'sum(hour * (machine == "A")) <= 1', "data": {"hours": 1}}, "Did you mean 'hours'"),
        ({"rules": 'sum(machine == "A") >= 4'}, "may be impossible"),
        ({"data": {"machine": 1}}, "a variable too"),
        ({"data": {"hours": [1, np.inf]}}, "hours in data"),
        ({"data": [1, 2]}, "a mapping from names"),
    ],
)
def test_bad_input_is_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        Optimizer(assignments(3), 5, **options)


@pytest.mark.parametrize("as_function", [False, True])
def test_a_start_is_found_for_two_hundred_jobs_on_full_machines(as_function):
    machines, hours = list("ABCDEFGHIJ"), np.random.default_rng(0).integers(1, 20, 200)
    capacity = np.ceil(hours.sum() / 10)
    rules = [f'sum(hours * (machine == "{name}")) <= {capacity}' for name in machines]
    if as_function:
        rules = [lambda x: np.bincount(x.astype(int), hours, 10) - capacity]
    rules += ['sum(machine == "A") == 15', 'machine[7] == "C"', "machine[0] != machine[1]"]
    [trial] = Optimizer(assignments(200, machines), 5, rules=rules, data={"hours": hours}).ask()
    chosen = trial.x.astype(int)
    assert np.bincount(chosen, hours).max() <= capacity
    assert (sum(chosen == 0), chosen[7]) == (15, 2) and chosen[0] != chosen[1]


def test_a_search_keeps_fixed_counts_and_finds_the_best_assignment():
    wanted, tried = np.array([2, 1, 0, 0, 1, 2]), []

    def misplaced(x):
        tried.append(tuple(x))
        return (x != wanted) @ np.arange(1, 7)

    rules = [f'sum(machine == "{name}") == 2' for name in MACHINES]
    assert minimize(misplaced, assignments(6), 25, rules=rules, seed=0).fun == 0
    assert len(set(tried)) == 25 and all(sorted(x) == sorted(wanted) for x in tried)


def test_new_data_are_an_amendment_that_judges_old_results_anew(tmp_path):
    options = {"checkpoint": tmp_path / "run.db", "objective": 'cost + sum(price * (machine == "B"))'}
    with Optimizer(assignments(2), 5, data={"price": [1, 2]}, **options) as optimizer:
        optimizer.add(["A", "B"], {"cost": 10})
    with Optimizer.resume(tmp_path / "run.db") as optimizer:
        assert optimizer.best.value == 12
    with Optimizer(assignments(2), 5, data={"price": [1, 5]}, amend=True, **options) as optimizer:
        assert (optimizer.best.value, optimizer.amendment.changes) == (15, ["the data differ in price"])


def study_with(data, folder):
    (folder / "jobs.csv").write_text("Job;Hours (h)\ncut;1,5\nweld;4\npaint;3\n")
    variables = f'machine = {{ count = 3, values = ["A", "B"] }}\n[data]\n{data}'
    rules = """rules = ['sum(hours * (machine == "A")) <= 4', 'sum(hours * (machine == "B")) <= 4.5']"""
    return load_study(write_study(Path(folder), "", variables, f"budget = 5\n{rules}"))


@pytest.mark.parametrize("data", ["hours = [1.5, 4, 3]", 'hours = { file = "jobs.csv", column = "Hours" }'])
def test_a_study_file_has_data_as_a_list_or_a_column(data, tmp_path):
    with study_with(data, tmp_path).open_optimizer() as optimizer:
        assert list(optimizer.ask()[0].params.values()) == ["B", "A", "B"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('hours = "jobs.csv"', "a number, a list of numbers, or a column"),
        ('hours = { column = "Hours" }', "has no file"),
        ('hours = { file = "jobs.csv", column = "Days" }', "no column 'Days'"),
        ("hours = [1, 2]", "combines 2 values with 3"),
    ],
)
def test_bad_data_in_a_study_file_are_refused(data, words, tmp_path):
    with pytest.raises(InputError, match=words):
        study_with(data, tmp_path)


def test_switches_are_exchanged_until_the_best_three_are_on_and_no_design_is_repeated():
    matrix, wanted, tried = np.random.default_rng(0).normal(size=(20, 8)), [0.2, 0.5, 0.3, 0, 0, 0, 0, 0], []

    def misfit(x):
        tried.append(x)
        return np.sum((matrix @ (x[:8] - wanted)) ** 2)

    bounds = {f"w[{i}]": (0, 1) for i in range(8)} | {f"z[{i}]": Integer(0, 1) for i in range(8)}
    start = [*wanted[::-1], *np.sign(wanted[::-1])]
    result = minimize(misfit, bounds, 150, x0=start, rules=["sum(w) == 1", "w <= z", "sum(z) <= 3"], seed=0)
    assert result.x == pytest.approx([*wanted, *np.sign(wanted)], abs=5e-3)
    assert len(tried) == 150 and pdist(tried).min() > 1e-7
