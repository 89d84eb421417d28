"""Usage: draw_airfoil.py RUN.db OUT.png. Draws the start design and the best one."""

import contextlib
import sys
import tempfile

from airfoil import greatest_thickness, outline
from matplotlib.figure import Figure
from run_xfoil import LIFT, drag_and_moment

from seadecc_asktell.store.reader import RunReader


def main(checkpoint: str, picture: str) -> None:
    with RunReader(checkpoint) as run:
        names, start, best = run.settings.names, run.settings.start, run.summary().best
    if best is None:
        sys.exit("The run has no feasible design yet.")
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    before, after = figure.subplots(2, sharex=True, sharey=True)
    for axes, title, x, colour in (before, "Start", start, "#8b95a3"), (after, "Best", best.x, "#2563eb"):
        design = dict(zip(names, x.tolist(), strict=True))
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            drag, moment = drag_and_moment(design)
        axes.fill(*zip(*outline(design), strict=True), facecolor=(colour, 0.25), edgecolor=colour)
        if axes is before:
            after.plot(*zip(*outline(design), strict=True), "--", color=colour, linewidth=1)
        axes.set_title(
            f"{title}: drag {drag:.5f} at lift {LIFT}, thickness {greatest_thickness(design):.1%}, "
            f"moment {moment:.3f}",
            loc="left",
        )
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.savefig(picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
