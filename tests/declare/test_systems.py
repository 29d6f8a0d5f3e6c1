"""The ready-made systems."""

import numpy as np
import pytest
from support import error

import symgrad as sg


@pytest.mark.parametrize(
    "name", ["chua", "duffing", "rossler", "solenoid", "standard_map", "lorenz96", "sphere"]
)
def test_ready_made_systems(name):
    made = getattr(sg.systems, name)(*([5] if name == "lorenz96" else []))
    point, expected = {
        "chua": ([2, 1, 3], [15.6 * (-1 + 13 / 7), 4, -28]),
        "duffing": ([2, 1], [1, -5.85]),
        "rossler": ([1, 2, 3], [-5, 1.4, -13.9]),
        "solenoid": ([2, 1, -1], [4 - 2 * np.pi, 0.25 + np.cos(2) / 2, np.sin(2) / 2 - 0.25]),
        "standard_map": ([1, 2], [3 + 0.9 * np.sin(1), 2 + 0.9 * np.sin(1)]),
        "lorenz96": ([1, 2, 3, 4, 5], [-3, 4, 11, 13, -5]),
        "sphere": ([np.pi / 2, np.pi / 2], [0, 1, 0]),
    }[name]
    output = "x" if name == "sphere" else "value"
    assert error(getattr(made.compile(outputs=[output])(point), output), expected) < 1e-15
