"""The command that gives the density of one output."""

import contextlib
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._api.transport import Transport
from .._errors import InputError, optional
from .._files import results
from .._files.system_file import listed_numbers
from .._files.text import blamed, replacing
from .._plot.plot import plot
from .job import Job
from .options import number_list

_PICTURES = (".png", ".pdf", ".svg")


def pdf(of: str, values: str, samples: int, output: Path | None, **given: Any) -> None:
    """Write it to `output` as a table or a picture, or to standard output."""
    job, suffix = Job(**given), output.suffix.lower() if output else ".csv"
    if suffix not in (".csv", ".npz", *_PICTURES):
        raise InputError(f"{output}: The output must end in .csv, .npz, .png, .pdf or .svg.")
    if not isinstance(cloud := job.manifold, Transport):
        raise InputError(f"{job.file}: A density needs a [start], with a distribution in it.")
    with blamed("--values"):
        points = np.atleast_1d(listed_numbers(number_list(values)))
    options: dict[str, Any] = {**job.options, "samples": samples, "method": job.method}
    options |= {k: np.ravel(options[k])[-1] for k in ("t", "steps") if np.size(options.get(k, ()))}
    with replacing(output) if output else contextlib.nullcontext() as partial, blamed(job.file):
        found = cloud.pdf(of, points, **options)
        columns = {"values": found.values, "value": found.value, "stderr": found.stderr}
        if partial is None:
            results.write_columns(sys.stdout, columns)
        elif suffix in _PICTURES:
            optional("matplotlib", "Plotting").use("agg")
            plot(found).figure.savefig(partial, dpi=150)
        else:
            results.save_columns(partial, columns)
    if output is not None:
        print(f"Saved {output}")
