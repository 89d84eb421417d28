"""Sorts variables into sets with no interaction between them, the most influential variables first.

Each variable is tested against the components found so far, and joins one by bisection. The sets that
are bisected are the same for many variables, so a step of the bisection costs about one evaluation.
"""

from __future__ import annotations

from dataclasses import field

import numpy as np

from ...contract import Indices, Vector, state
from .prober import Prober, Test

REVIEW_GROWTH = 1.5  # open components are tested again when the variables placed have grown by this
MIN_IN_FLIGHT = 8


@state
class Link:
    """Looks for one partner of a component: first in the `roster`, or first for any at all in `outside`."""

    members: Indices
    roster: list[Indices]
    outside: Indices
    expectation: str  # "alone", "listed" in the roster, or "unsure"
    edition: int  # of the roster
    test: Test | None = None
    low: int = 0
    high: int = 0
    middle: int = 0  # the test under way is against roster[low:middle]; 0 when it is against `outside`
    certain: bool = False  # roster[low:high] has been tested as a whole
    has_partner: bool | None = None
    partner: int | None = None

    def advance(self, prober: Prober) -> bool:
        if self.test is None:
            self.high = len(self.roster)
            self._ask(
                prober, {"alone": 0, "unsure": self.high, "listed": (self.high + 1) // 2}[self.expectation]
            )
        while self.test and (interact := prober.verdict(self.test)) is not None:
            if not self.middle:
                self.has_partner = interact
                if not interact or self.low == self.high:
                    return True
                self._ask(prober, self.high)
                continue
            self.certain = interact
            self.low, self.high = (self.low, self.middle) if interact else (self.middle, self.high)
            if self.low == self.high:
                if self.has_partner:
                    return True
                self._ask(prober, 0)
            elif self.high - self.low > 1:
                self._ask(prober, (self.low + self.high) // 2)
            elif self.certain:
                self.has_partner, self.partner = True, int(self.roster[self.low][0])
                return True
            else:
                self._ask(prober, self.high)
        return False

    def _ask(self, prober: Prober, middle: int) -> None:
        self.middle = middle
        if middle:
            self.test = prober.test(self.members, np.concatenate(self.roster[self.low : middle]))
        else:
            self.test = prober.test(self.members, prober.without(self.outside, self.members))


@state
class Components:
    unplaced: list[int]  # the next one is last
    owner: Indices  # for each variable, the first variable of its component
    outside: Indices  # the variables of components that may still have partners
    open: dict[int, list[int]] = field(default_factory=dict)
    closed: list[list[int]] = field(default_factory=list)
    due: list[int] = field(default_factory=list)  # open components that wait for a test
    links: list[Link] = field(default_factory=list)
    roster: list[Indices] = field(default_factory=list)
    edition: int = 0
    roster_is_stale: bool = True
    grown: dict[int, None] = field(default_factory=dict)  # since the last review
    all_listed: bool = False  # so a partner that is not in the roster will never turn up
    placed: int = 0
    width: int = 0
    reviewed_at: int = 0
    share_alone: float = 0.0  # of the latest variables
    share_listed: float = 0.0

    @classmethod
    def of(cls, variables: Indices, effects: Vector, known_pairs: list[tuple[int, int]]) -> Components:
        rising = variables[np.argsort(effects[variables], kind="stable")]
        self = cls([], np.arange(len(effects)), variables)
        for first, second in known_pairs:
            self._join([first], second)
        self.unplaced = [v for v in rising.tolist() if self.owner[v] not in self.open]
        self.due = list(self.open)
        return self

    def advance(self, prober: Prober) -> bool:
        for link in [link for link in self.links if link.advance(prober)]:
            self.links.remove(link)
            self._settle(link)
        # A new link starts only when a worker would otherwise have nothing to do.
        while not prober.queue and (new := self._next_link()):
            if new.advance(prober):
                self._settle(new)
            else:
                self.links.append(new)
        return not (self.links or self.unplaced or self.open)

    def reopen(self) -> None:
        """Test everything again. Single variables start afresh."""
        self.outside = np.concatenate(self.closed)
        for members in reversed(self.closed):
            self.owner[members] = members[0]
            if len(members) > 1:
                self.open[members[0]] = members
            else:
                self.unplaced.append(members[0])
        self.closed, self.due, self.roster_is_stale = [], list(self.open), True
        self.all_listed = False

    def found(self) -> list[list[int]]:
        """The components so far, with whatever has not been placed as one more."""
        known = [*self.closed, *(members for members in self.open.values() if len(members) > 1)]
        placed = {variable for members in known for variable in members}
        rest = [variable for variable in self.outside.tolist() if variable not in placed]
        return [*known, rest] if rest else known

    def _next_link(self) -> Link | None:
        ended = not (self.unplaced or self.links or self.due)
        self.all_listed |= ended
        if ended or self.placed > REVIEW_GROWTH * self.reviewed_at + 4:
            self.reviewed_at = self.placed
            self.due = [first for first in self.open if ended or first not in self.grown]
            self.grown, self.roster_is_stale = {}, True
        self.due = [first for first in self.due if first in self.open]
        if self.roster_is_stale:
            self.roster = [np.array(members) for members in self.open.values()]
            self.edition += 1
            self.roster_is_stale = False
        if self.due:
            first = self.due.pop()
            roster = [members for members in self.roster if self.owner[members[0]] != first]
            return Link(np.array(self.open[first]), roster, self.outside, "alone", self.edition)
        if self.unplaced and len(self.links) < max(MIN_IN_FLIGHT, self.width, self.placed // 5):
            self.placed += 1
            variable = np.array([self.unplaced.pop()])
            expectation = (
                "alone" if self.share_alone > 0.5 else "listed" if self.share_listed > 0.7 else "unsure"
            )
            return Link(variable, self.roster, self.outside, expectation, self.edition)
        return None

    def _settle(self, link: Link) -> None:
        members: list[int] = link.members.tolist()
        first = int(self.owner[members[0]])
        if first < 0:
            return
        is_new = first not in self.open
        if is_new:
            self.share_alone += 0.1 * ((not link.has_partner) - self.share_alone)
            self.share_listed += 0.15 * ((link.partner is not None) - self.share_listed)
        if link.partner is not None and self.owner[link.partner] >= 0:
            self._join(members, link.partner)
        elif len(self.open.get(first, members)) > len(members):
            return  # it has grown meanwhile, and will be tested again
        elif not link.has_partner or self.all_listed:
            self._close(first, members)
        elif is_new:
            self.open[first] = members
            # Components that were founded side by side have not been tested against each other.
            if link.edition != self.edition or self.roster_is_stale:
                self.due.append(first)
            self.roster_is_stale = True

    def _join(self, members: list[int], partner: int) -> None:
        first, target = int(self.owner[members[0]]), int(self.owner[partner])
        if first == target:
            return
        self.roster_is_stale |= first in self.open
        members = self.open.pop(first, members)
        self.open.setdefault(target, [partner]).extend(members)
        self.owner[members] = target
        self.grown[target] = None

    def _close(self, first: int, members: list[int]) -> None:
        self.closed.append(members)
        self.owner[members] = -1
        # Single variables leave `outside` only along with a component, so that its probe stays shared.
        if self.open.pop(first, None) is not None:
            self.outside = self.outside[self.owner[self.outside] >= 0]
            self.roster_is_stale = True
