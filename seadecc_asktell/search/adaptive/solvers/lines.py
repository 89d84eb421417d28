"""Global one-dimensional search on variables that interact with no other.

Such a variable's curve keeps its shape whatever the rest do, so every point on it is remembered.
Parabolas refine the best point. Between those steps, the interval that could hide a better point with
the least curvature is halved (the STEP rule of Swarzberg, Seront and Bersini).
"""

from __future__ import annotations

import bisect
import math
from dataclasses import field

import numpy as np

from ...contract import Indices, Vector, state
from .job import Job, Workshop
from .parabola import vertex

GOLDEN = 0.382
SHORTEST = 1e-15
SMOOTH_DOUBT = 0.03  # each look that finds a curve still has one valley shrinks the doubt by this


@state
class Curve:
    places: list[float]
    levels: list[float]  # above the lowest; infinite where the simulator failed
    doubt: float = 1e-3
    refinements: int = 0
    next_place: float = math.nan
    next_is_look: bool = False

    def insert(self, place: float, level: float) -> None:
        slot = bisect.bisect_left(self.places, place)
        if slot < len(self.places) and self.places[slot] == place:
            self.levels[slot] = level
        else:
            self.places.insert(slot, place)
            self.levels.insert(slot, level)
        lowest = min(self.levels)
        if lowest:
            self.levels = [level - lowest for level in self.levels]

    def plan(self, index: int, shop: Workshop, error: float) -> float:
        """Choose the next place, and return the gain that it promises."""
        self.next_place, promise = self._refine(index, shop)
        if self.next_place in self.places or promise < error:
            promise = 0.0
        best = self.levels.index(0.0)
        finite = [(slot, level) for slot, level in enumerate(self.levels) if level < math.inf]
        bumps = [
            (a - b if slot > best else b - a) for (_, a), (slot, b) in zip(finite, finite[1:], strict=False)
        ]
        bump = max(bumps, default=0.0)
        if bump > 2 * error:
            hope = bump * 2 / len(finite) ** 1.5
        else:
            hope = self.doubt * (max(level for _, level in finite) + error)
        self.next_is_look = hope >= promise
        if self.next_is_look:
            self.next_place = self._look(index, shop, max(0.1 * bump, error, 1e-300))
            promise = 0.0 if self.next_place in self.places else max(hope, 1e-300)
        return promise

    def _refine(self, index: int, shop: Workshop) -> tuple[float, float]:
        places, levels = self.places, self.levels
        best, last = levels.index(0.0), len(places) - 1
        here = places[best]
        low, high = shop.box.low.item(index), shop.box.high.item(index)
        first = min(max(best - 1, 0), max(last - 2, 0))
        near = levels[first : first + 3]
        if 0 < best < last:
            left, right = places[best - 1] - here, places[best + 1] - here
            wide = left if -left > right else right
            if abs(wide) < SHORTEST:
                return here, 0.0
            place, drop = vertex(places[first : first + 3], near)
            # A parabola can creep up on a kink from one side. Now and then, close in from the other.
            lopsided = abs(wide) > 8 * min(-left, right) and self.refinements % 3 == 2
            if math.isnan(place) or lopsided:
                place = here + GOLDEN * wide
            lower = min(near[0], near[2])
            promise = drop + 0.02 * lower if drop >= 0 else 0.1 * lower
            return shop.box.snap_one(place, index), promise if promise < math.inf else 0.0
        inner = 1 if best == 0 else last - 1
        step = here - places[inner]
        place, _ = vertex(places[first : first + 3], near) if last > 1 else (math.nan, 0.0)
        if math.isnan(place) or (place - here) / step < -0.5:
            place = here + step
        place = shop.box.snap_one(min(max(place, 0.5 * (low + here) - 0.05), 0.5 * (high + here) + 0.05), index)
        promise = levels[inner] if levels[inner] < math.inf else 0.0
        return place, 0.5 * promise * min(1.0, abs((place - here) / step))

    def _look(self, index: int, shop: Workshop, depth: float) -> float:
        levels = np.array([self.levels[0], *self.levels, self.levels[-1]])
        places = np.array([shop.box.low[index], *self.places, shop.box.high[index]])
        levels[np.isinf(levels)] = 4 * levels[np.isfinite(levels)].max()
        roots, lengths = np.sqrt(levels + depth), np.diff(places)
        lengths[lengths < 1.5 * shop.box.grain[index]] = 0
        slot = int(np.argmax(lengths / (roots[:-1] + roots[1:])))
        share = shop.rng.uniform(0.4, 0.6)
        place = float(places[slot] + share * (places[slot + 1] - places[slot]))
        if (whole := shop.box.snap_one(place, index)) not in self.places:
            return whole
        return shop.box.snap_one(float(places[0 if slot == 0 else -1]), index)


@state
class Lines:
    indices: Indices
    promises: Vector  # -1 while a variable is busy
    unseen: list[int]  # slots whose effect is unknown
    curves: dict[int, Curve] = field(default_factory=dict)
    first_promise: float = math.inf  # what a first look has led to, on average
    first_looks: int = 0
    job_size: int = 1
    hope: float = 0.0

    @classmethod
    def on(cls, indices: Indices, effects: Vector | None, rng: np.random.Generator) -> Lines:
        if effects is None:
            return cls(indices, np.zeros(len(indices)), rng.permutation(len(indices)).tolist())
        return cls(indices, 0.3 * effects[indices] + 1e-300, [])

    def open(self, shop: Workshop) -> Job | None:
        slot = int(self.promises.argmax())
        if self.unseen and self.promises[slot] <= self.first_promise:
            slot = self.unseen.pop()
        elif self.promises[slot] <= 0:
            return None
        index, base = int(self.indices[slot]), shop.context.current
        here = base.x.item(index)
        curve = self.curves.get(slot)
        if curve is None or here not in curve.places or curve.levels[curve.places.index(here)] == math.inf:
            curve = self.curves[slot] = Curve([here], [0.0])
            step = max(shop.rng.uniform(0.15, 0.3), shop.box.grain[index]) * (shop.rng.integers(2) * 2 - 1)
            if not shop.box.low[index] <= here + step <= shop.box.high[index]:
                step = -step
            curve.next_place = shop.box.snap_one(float(here + step), index)
        elif curve.levels[curve.places.index(here)] > shop.margin and shop.context.latest[index] == here:
            # Its best place was lost from the context, so it is offered again.
            curve.next_place, curve.next_is_look = curve.places[curve.levels.index(0.0)], False
        self.promises[slot] = -1
        job = Job(base, slot)
        job.add_one(index, curve.next_place)
        return job

    def advance(self, job: Job, shop: Workshop) -> None:
        slot, (change,) = job.memo, job.changes(shop)
        curve, index = self.curves[slot], int(self.indices[slot])
        if not math.isnan(change):
            level = curve.levels[curve.places.index(job.base.x.item(index))]
            curve.insert(curve.next_place, level + change)
            curve.doubt *= SMOOTH_DOUBT if curve.next_is_look else 1.0
            curve.refinements += not curve.next_is_look
        if len(curve.places) == 1:
            del self.curves[slot]
            self.unseen.append(slot)
            self.promises[slot] = 0.0
            return
        promise = self.promises[slot] = curve.plan(index, shop, shop.error(shop.context.current))
        if self.unseen and len(curve.places) == 2:
            self.first_looks += 1
            mean = 0.0 if self.first_looks == 1 else self.first_promise
            self.first_promise = mean + (promise - mean) / self.first_looks
