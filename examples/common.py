"""What the example scripts share: the paper's systems, and where figures and findings go."""

import sys
from pathlib import Path

import symgrad as sg

# The amplitude and half period of the Van der Pol limit cycle for mu = 2.
A, HALF = 2.019891384667, 3.814937239837
VAN_DER_POL = sg.systems.van_der_pol()
LORENZ = sg.systems.lorenz63()
LINE = sg.Chart(["c", "c", 28], ["c"], domain={"c": (-5, 5)})
MIDPOINT = {"method": "midpoint", "dt": 0.002}


def save(figure, name):
    """Write a figure to the folder named on the command line, or to build/figures."""
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/figures")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=100)


def claim(what, paper, measured):
    """Print what the paper says beside what was measured."""
    print(f"{what:<52} paper: {paper:<18} measured: {measured}")
