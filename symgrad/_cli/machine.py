"""The commands that describe this machine."""

import platform
import shlex
import subprocess
import time
from collections.abc import Iterator

from .._build import cache
from .._build.toolchain import SUFFIX, find_toolchain
from .._errors import BuildError, InputError
from .._version import __version__

# The trial kernel is exact but for rounding, which is far below this.
_TRIAL_TOLERANCE = 1e-12


def cache_report(clear: bool) -> str:
    """Where the cache is and what it holds, after emptying it if asked to."""
    if clear:
        try:
            cache.clear()
        except OSError as error:
            raise InputError(f"Cannot clear {cache.directory()}: {error.strerror}.") from None
    files = cache.files()
    count = sum(name.endswith(SUFFIX) for name in files)
    size = sum(status.st_size for status in files.values())
    return f"{cache.directory()}: {count} kernels, {size / 1e6:.1f} of {cache.limit() / 1e6:g} MB"


def doctor() -> Iterator[str]:
    """One line for each finding. The trial skips the cache, so that the compiler really runs."""
    from .._api.manifolds import Chart
    from .._build import library
    from .._kernel import pipeline
    from .._parts.motions import Still
    from .._parts.request import arrays_for, request_for
    from .._run.evaluator import Evaluator
    from .._run.limits import core_count

    host = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    yield f"symgrad:      {__version__}, {host}"
    yield f"cache:        {cache_report(False)}"
    toolchain = find_toolchain()
    try:
        asked = subprocess.run(
            [*toolchain.command, "--version"], capture_output=True, errors="replace"
        )
    except OSError as error:
        raise BuildError(f"Cannot run {toolchain.command[0]}: {error}. Check CC.") from None
    version = asked.stdout.partition("\n")[0]
    yield f"compiler:     {shlex.join(toolchain.command)}: {version}"

    model = Chart(["exp(u)"], ["u"])._model
    source, layout = pipeline.emit(request_for(model, Still(False), arrays_for(model, ("g",))))
    start = time.perf_counter()
    built = library.build(source, toolchain)
    seconds = time.perf_counter() - start
    yield f"vector width: {built.sg_lanes()} lanes of doubles, on {core_count()} cores"
    yield f"vector maths: {'libmvec' if built.sg_vector_maths() else 'none; libm, lane by lane'}"
    g = Evaluator(library.ffi, built, layout).evaluate(0.0, {}).g[0]
    if not abs(g + 1) < _TRIAL_TOLERANCE:  # g = -1/x on the chart x = exp(u).
        raise BuildError(
            f"The trial kernel gave g = {g} instead of -1. Try another compiler in CC."
        )
    yield f"trial build:  ok, in {seconds:.2f} s"
