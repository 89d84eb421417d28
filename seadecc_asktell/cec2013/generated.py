"""Instances made from a seed, with the character of the official ones."""

from __future__ import annotations

import numpy as np

from .bases import Vector
from .suite import BLOCK_SIZES, FORMS, OVERLAP, Form, Instance, Layout

MIN_DIMENSION = 4
MAX_DIMENSION = 100_000

_PARTIAL_SHARE = 0.3  # of the variables are in blocks
# Block sizes in multiples of the smallest, in the official proportions: 4:2:1 and 10:5:5.
_PARTIAL_PATTERN = (1, 2, 1, 4, 1, 2, 1)
_FULL_PATTERN = (1, 2, 1, 4)


def generate_instance(n: int, seed: int, dimension: int) -> Instance:
    form = FORMS[n]
    rng = np.random.default_rng([n, dimension, seed])
    reach = 0.99 * form.bound  # keeps Rosenbrock's minimum, at the shift plus one, inside the box
    if form.layout is Layout.WHOLE:
        return Instance(rng.uniform(-reach, reach, dimension), np.arange(dimension))
    # Below the official dimension the blocks shrink. Above it there are more of them.
    scale = min(dimension / form.dimension, 1)
    overlap = max(round(OVERLAP * scale), 1) if form.overlaps else 0
    smallest = max(round(BLOCK_SIZES[0] * scale), overlap + 2)
    sizes = rng.permutation(_block_sizes(form, dimension, smallest, overlap)).tolist()
    return Instance(
        shift=rng.uniform(-reach, reach, sum(sizes) if form.layout is Layout.CONFLICTING else dimension),
        order=rng.permutation(dimension),
        sizes=sizes,
        weights=(10 ** (3 * rng.standard_normal(len(sizes)))).tolist(),
        rotations={size: _rotation(size, rng) for size in sorted(set(sizes))},
        overlap=overlap,
    )


def _block_sizes(form: Form, dimension: int, smallest: int, overlap: int) -> list[int]:
    partial = form.layout is Layout.PARTIAL
    pattern = _PARTIAL_PATTERN if partial else _FULL_PATTERN
    uncovered = (max(round(_PARTIAL_SHARE * dimension), smallest) if partial else dimension) - overlap
    sizes: list[int] = []
    while uncovered >= smallest - overlap:
        sizes.append(min(smallest * pattern[len(sizes) % len(pattern)], uncovered + overlap))
        uncovered -= sizes[-1] - overlap
    sizes[0] += uncovered  # too few for a block of their own
    return sizes


def _rotation(size: int, rng: np.random.Generator) -> Vector:
    """A uniformly random orthogonal matrix."""
    q, r = np.linalg.qr(rng.standard_normal((size, size)))
    return q * np.sign(np.diag(r))
