"""Usage: run_case.py RESULT, in a filled-in case. Writes the pressure loss, the area and the imbalance."""

import os
import subprocess
import sys
from pathlib import Path

from duct import read_flow


def solve() -> None:
    # Debian's programs find their settings only by this variable. Other installations set it themselves.
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    for program in ("blockMesh", "simpleFoam"):
        log = Path(f"{program}.log")
        with log.open("w") as output:
            run = subprocess.run([program], env=environment, stdout=output, stderr=subprocess.PIPE, text=True)
            output.write(run.stderr)
        if run.returncode:
            sys.exit(f"{program} failed: {' '.join(run.stderr.split())[:160]}")
    if "solution converged" not in log.read_text():
        sys.exit("simpleFoam did not converge")


def main(result: Path) -> None:
    solve()
    flow = read_flow(Path())
    result.write_text(f"{flow.loss:.6g} loss\n{flow.area:.6g} area\n{flow.imbalance:.6g} imbalance\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
