"""Usage: run_xfoil.py PARAMS RESULT. Writes the drag at the required lift, the thickness and the moment."""

import os
import re
import resource
import subprocess
import sys
from pathlib import Path

from airfoil import greatest_thickness, outline

LIFT = 0.7
REYNOLDS = 1e6

KEYSTROKES = f"""\
PLOP
G F

LOAD airfoil.dat
OPER
VISC {REYNOLDS}
ITER 30
CL {LIFT}

QUIT
"""
RESIDUAL = re.compile(r"rms: *(\S+)")
COEFFICIENTS = re.compile(r"Cm = *(\S+) +CD = *(\S+)")
CONVERGED = 1e-4  # XFOIL's own limit on the residual


def drag_and_moment(design: dict[str, float]) -> tuple[float, float]:
    """Follow XFOIL's iterations, and stop it at the one that has converged.

    With graphics off, Debian's build dies of SIGFPE as it goes on to plot the solution, before it writes
    the polar file. Reading its unbuffered output instead needs no X server.
    """
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    Path("airfoil.dat").write_text("design\n" + "".join(f"{x:.8f} {y:.8f}\n" for x, y in outline(design)))
    Path("xfoil.in").write_text(KEYSTROKES)
    os.environ["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"
    with (
        open("xfoil.in") as keys,
        open("xfoil.log", "w") as log,
        subprocess.Popen(["xfoil"], stdin=keys, stdout=subprocess.PIPE, stderr=log, text=True) as xfoil,
    ):
        converged = False
        for line in xfoil.stdout or ():
            log.write(line)
            if residual := RESIDUAL.search(line):
                converged = float(residual[1]) < CONVERGED
            elif converged and (coefficients := COEFFICIENTS.search(line)):
                xfoil.kill()
                return float(coefficients[2]), float(coefficients[1])
            elif "VISCAL:  Convergence failed" in line:
                xfoil.kill()
    sys.exit("XFOIL did not converge: see xfoil.log")


def main(params: Path, result: Path) -> None:
    design = {name: float(value) for name, value in map(str.split, params.read_text().splitlines())}
    drag, moment = drag_and_moment(design)
    result.write_text(f"{drag} drag\n{greatest_thickness(design)} thickness\n{moment} moment\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
