from dataclasses import dataclass

import numpy as np
import pytest

from seadecc_asktell.search.adaptive.coevolution.scheduler import NO_GROUP, Arm, Scheduler

RATES, JOB_SIZES = np.array([1.0, 0.5, 0.7, 0.0, 0.0]), np.array([1, 15, 90, 20, 3])
LEADERS, SIZES = [0, 1, 2, 0, 4], np.array([5, 10, 80, 5, 30])


@dataclass
class Steady:
    job_size: int

    def expected_rate(self, rate):
        return rate


def long_run_shares(by_contribution=True, epoch_length=10**9):
    arms = [
        Arm(Steady(cost), NO_GROUP, leader, size, prior=rate)
        for rate, cost, leader, size in zip(RATES, JOB_SIZES, LEADERS, SIZES, strict=True)
    ]
    scheduler, spent = Scheduler.over(arms, by_contribution), np.zeros(len(arms))
    scheduler.progress.epoch_length = epoch_length
    while spent.sum() < 60_000:
        number = next(scheduler.arms_in_turn())
        cost = JOB_SIZES[number]
        scheduler.charge(number, cost)
        scheduler.credit(number, RATES[number] * cost, cost)
        spent[number] += cost
    return spent / spent.sum()


def shares_by_c5(u):
    w = u + 0.02 * u.mean()
    return pytest.approx(w / w.sum(), rel=0.02, abs=3e-4)


SQUARES = np.array([1.0, 0.5, 0.7, 0.1, 0.0]) ** 2  # the fourth arm has the floor under its leader's rate


def test_shares_go_with_the_square_of_the_rate_whatever_a_job_costs():
    assert long_run_shares() == shares_by_c5(SQUARES)


def test_steady_gains_are_stagnation_and_give_each_leader_equally_many_more_turns():
    turn_costs = np.array([12, 15, 90, 0, 0])  # a follower gets none, nor does a leader with the prior 0
    added = 0.5 * SQUARES.sum() * turn_costs / turn_costs.sum()
    assert long_run_shares(epoch_length=200) == shares_by_c5(SQUARES + added)


def test_without_the_scheduler_shares_go_by_size():
    assert long_run_shares(by_contribution=False) == pytest.approx(SIZES / 130, rel=0.02)
