import numpy as np
import pytest

from seadecc_asktell.search.adaptive.coevolution.context import ContextVector
from seadecc_asktell.search.adaptive.coevolution.fitness import Fitness
from seadecc_asktell.search.contract import Outcome


def offer(context, function, base, indices, values, author):
    x = base.x.copy()
    x[indices] = values
    return context.offer(base, np.array(indices), np.array(values), Outcome(function(x)), author, 0.0)


def evaluate_merged(context, function):
    candidate = context.begin_test()
    context.end_test(candidate, Outcome(function(candidate.x)), 0.0)


@pytest.mark.parametrize("seed", range(5))
def test_gains_from_stale_contexts_add_up_on_a_separable_function(seed):
    def function(x):
        return float((x[::2] ** 2 + (x[::2] - x[1::2]) ** 2).sum())

    rng, start = np.random.default_rng(seed), np.full(8, 2.0)
    context = ContextVector.at(start, Outcome(function(start)), Fitness())
    bases, best, total = [context.current], start.copy(), 0.0
    for _ in range(60):
        group, values = rng.integers(4), rng.uniform(-2, 2, 2)
        indices, base = [2 * group, 2 * group + 1], bases[rng.integers(len(bases))]
        gain = offer(context, function, base, indices, values, group)
        assert gain == pytest.approx(max(0, function(best[indices]) - function(values)))
        best[indices], total = min(best[indices], values, key=function), total + gain
        if context.merged_needs_test and rng.random() < 0.3:
            evaluate_merged(context, function)
        bases.append(context.current)
    assert np.array_equal(context.latest, best)
    assert total == pytest.approx(function(start) - function(best))


@pytest.mark.parametrize(
    ("moves", "kept"),
    [((-0.2, -0.3, -0.4), [-0.2, -0.3, -0.4]), ((-0.2, -0.8, -0.9), [0, 0, -0.9])],
    ids=["accepted", "rejected"],
)
def test_gains_that_do_not_add_up_are_merged_only_if_they_beat_the_best_part(moves, kept):
    def function(x):
        return float((1 + x.sum()) ** 2)

    context = ContextVector.at(np.zeros(3), Outcome(1.0), Fitness())
    base = context.current
    for index, value in enumerate(moves):  # the first becomes the context at once
        offer(context, function, base, [index], [value], index)
    evaluate_merged(context, function)
    assert context.current.x.tolist() == kept
    assert context.current.outcome.value == function(context.current.x)
