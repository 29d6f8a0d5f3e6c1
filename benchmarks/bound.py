"""How fast this core can multiply and add, from a loop that does nothing else."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

SUMS, ROUNDS = 12, 2_000_000

SOURCE = f"""
typedef double vec __attribute__((vector_size(8 * LANES)));
double spin(double a, double b) {{
    vec x[{SUMS}];
    for (int k = 0; k < {SUMS}; k++) x[k] = k * a - (vec){{0}};
    for (long n = 0; n < {ROUNDS}; n++) {{
        _Pragma("GCC unroll {SUMS}") for (int k = 0; k < {SUMS}; k++) x[k] = x[k] * a + b;
    }}
    for (int k = 1; k < {SUMS}; k++) x[0] += x[k];
    for (int l = 1; l < LANES; l++) x[0][0] += x[0][l];
    return x[0][0];
}}
"""


def multiply_adds(lanes):
    """A function, and how many fused multiply-adds of doubles it does."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spin.c").write_text(SOURCE)
        flags = ["-O3", "-march=native", "-ffp-contract=fast", f"-DLANES={lanes}"]
        command = ["cc", *flags, "-shared", "-fPIC", "spin.c", "-o", "spin.so"]
        subprocess.run(command, cwd=folder, check=True)
        spin = ctypes.CDLL(str(Path(folder, "spin.so"))).spin
    return lambda: spin(ctypes.c_double(0.5), ctypes.c_double(1.0)), lanes * SUMS * ROUNDS
