"""Hops from the front, in search of branches that no local search leads to."""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ....contract import Matrix, Vector, state
from ...front.aims import Aim
from ...front.front import Front
from .. import constants as const
from ..candidate import NO_EPISODE, Candidate
from ..iteration import LocalSearch
from ..models.archive import Sample
from ..restarts.kinds import Hop, Leap
from .leg import Foothold


@state
class Scouts:
    hop: Hop = field(default_factory=Hop)
    leap: Leap = field(default_factory=Leap)
    origins: dict[Candidate, Foothold] = field(default_factory=dict)  # of those that are out
    finds: list[tuple[Vector, Foothold]] = field(default_factory=list)  # the latest that were of no use yet
    success_rate: float = 0.0
    conflicts: Vector = field(default_factory=lambda: np.zeros(1))  # (n,): how far objectives pull apart

    def see_design(self, points: Matrix, objectives: Matrix) -> None:
        """A variable that is good for one objective and bad for another leads along the front."""
        slopes = (points - np.median(points, axis=0)).T @ (objectives - np.median(objectives, axis=0))
        products = np.nan_to_num(-slopes.max(axis=1) * slopes.min(axis=1), posinf=0)
        self.conflicts = np.maximum(products, 0) ** 0.5

    def is_due(self, rng: np.random.Generator) -> bool:
        return bool(rng.random() < const.SCOUT_SHARE + self.success_rate)

    def propose(self, front: Front, root: LocalSearch) -> Candidate:
        domain, rng = root.domain, root.rng
        origin = front.members[rng.integers(len(front.members))]
        end = front.members[rng.choice(front.values.argmin(axis=0))]
        chord, draw = end.sample.point - origin.sample.point, rng.random()
        if draw < const.SCOUTS_BEYOND_ENDS and chord.any():  # a broken front may go on as it came
            origin, length = end, const.SCOUT_REACH * rng.random()
            point = np.clip(end.sample.point + length * chord / np.abs(chord).max(), domain.low, domain.high)
            candidate = domain.first_allowed([point], end.sample.point)
        elif draw < const.SCOUTS_BEYOND_ENDS + const.SCOUTS_IN_CONFLICT and self.conflicts.any():
            point = origin.sample.point
            column = rng.choice(domain.size, p=self.conflicts / self.conflicts.sum())
            length = rng.uniform(domain.low[column], domain.high[column]) - point[column]
            candidate = domain.first_allowed([domain.moved_along(point, column, length)], point)
        else:
            kind = self.leap if draw > 1 - const.SCOUT_LEAPS else self.hop
            candidate = kind.propose(origin.sample.point, domain, rng)
        candidate.episode, self.origins[candidate] = NO_EPISODE, origin
        return candidate

    def observe(
        self, candidate: Candidate, sample: Sample | None, objectives: Vector, is_gain: bool
    ) -> Foothold | None:
        """Gives the foothold for a design that joins the front."""
        origin = self.origins.pop(candidate)
        self.success_rate += const.SCOUT_RATE * (is_gain - self.success_rate)
        if sample is None:
            return None
        found = Foothold(sample, origin.merit, const.HOP.radius)  # the origin's region may have dwindled
        if not is_gain and np.abs(sample.point - origin.sample.point).max() > const.SAME_BASIN:
            self.finds = [*self.finds[-const.SCOUT_FINDS :], (objectives, found)]
        return found if is_gain else None

    def take_start(self, aim: Aim) -> Foothold | None:
        """The best of the finds for that aim, and feasible if any is."""
        if not self.finds:
            return None
        ranks = [(not found.sample.is_feasible, float(aim(objectives))) for objectives, found in self.finds]
        return self.finds.pop(ranks.index(min(ranks)))[1]
