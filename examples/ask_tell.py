"""The ask and tell loop, with a checkpoint. Kill it at any moment and run it again: it goes on."""

import numpy as np

from seadecc_asktell import Optimizer


def simulate(x: np.ndarray) -> float:
    """Ten independent parts of four variables each. The least value is 0."""
    return float(np.sum(np.cumsum(x.reshape(10, 4) - 1, axis=1) ** 2))


with Optimizer([(-5, 5)] * 40, budget=800, seed=1, checkpoint="ask_tell.db") as opt:
    while not opt.done:
        for trial in opt.ask(8):
            opt.tell(trial.id, simulate(trial.x))
    print(f"groups: {opt.groups}")
    if opt.best is not None:
        print(f"best value: {opt.best.value:.6g}")
