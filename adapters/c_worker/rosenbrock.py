"""The function in worker.c, for `seadecc check` and for Python workers."""

import numpy as np
from numpy.typing import NDArray


def value(x: NDArray[np.float64]) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))
