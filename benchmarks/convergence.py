"""Draws the convergence on the 15 CEC2013 functions."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from .harness import Row
from .peer_figures import BEST_PEER

STYLES = {
    "ours": {"label": "seadecc-asktell", "color": "#2563eb", "linewidth": 2},
    "diagonal_cma": {"label": "pycma, diagonal", "color": "#d97706", "linewidth": 1.2},
    "l_bfgs_b": {"label": "L-BFGS-B", "color": "#6b7280", "linewidth": 1.2},
}


def draw(rows: dict[str, dict[str, list[Row]]], path: str) -> None:
    figure = Figure(figsize=(12, 6.6), layout="constrained")
    for number, axes in enumerate(figure.subplots(3, 5, sharex=True).flat):
        name = f"f{number + 1}"
        for side, by_name in rows.items():
            curve = np.median([row["curve"] for row in by_name[name]], axis=0)
            axes.plot(np.linspace(0, 100, len(curve)), np.maximum(curve, 1e-8), **STYLES[side])
        peers = [values[number] for values in BEST_PEER.values()]
        axes.plot(list(BEST_PEER), peers, "kx", label="best of four peers")
        axes.set(
            title=name, yscale="log" if np.ptp(np.log10(axes.get_lines()[1].get_ydata())) > 0.3 else "linear"
        )
        axes.tick_params(labelsize=8)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel("evaluations per variable")
    figure.savefig(path, dpi=90)
