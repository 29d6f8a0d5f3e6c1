"""Write the C of the paper's four examples. With --check, fail if any file is stale."""

import sys
from pathlib import Path

import symgrad as sg

HERE = Path(__file__).resolve().parent
EXAMPLES = ("van_der_pol_line", "van_der_pol_loop", "lorenz_surface", "lorenz_curve")

for name in EXAMPLES:
    source = sg.load(HERE.parent / "examples" / f"{name}.toml").compile("midpoint").source
    path = HERE / f"{name}.c"
    if "--check" not in sys.argv:
        path.write_text(source, newline="\n")
    elif not path.exists() or path.read_text() != source:
        sys.exit(f"{path.name} is stale. Run: make generated")
