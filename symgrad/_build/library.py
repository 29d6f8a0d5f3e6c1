"""From a kernel's source to a loaded library, by way of the cache."""

import contextlib
import hashlib
import shutil
import tempfile
from pathlib import Path
from typing import Any

import cffi

from .. import _tuning
from .._emit.source import TEMPLATES, Source
from .._errors import BuildError, SymgradError, warn
from . import cache
from .linking import link
from .toolchain import SUFFIX, Toolchain, contraction

DECLARATIONS = (TEMPLATES / "core/call.h").read_text(encoding="ascii") + (
    "int sg_lanes(void);\n"
    "int sg_vector_maths(void);\n"
    "int sg_run(const sg_call *, sg_worker *, size_t, size_t);\n"
)

ffi = cffi.FFI()
ffi.cdef(DECLARATIONS + "void sg_link(int, void *); int sg_rounding(void);")


def cache_key(source: Source, toolchain: Toolchain) -> str:
    """A name for all that shapes the binary: source, compiler, flags and CPU."""
    return hashlib.sha256(repr((source.digest, toolchain)).encode()).hexdigest()[:40]


def load(source: Source, toolchain: Toolchain) -> Any:
    """The library that `source` compiles to on this machine, ready to call."""
    library = _found_or_built(source, toolchain)
    link(ffi, library, source.kernel.maths.linked)
    return library


def load_second(source: Source, toolchain: Toolchain, first: Any) -> Any:
    """The build for a few points, or None if it cannot be made to round as the `first` does."""
    try:
        second = load(source, toolchain.for_one_vector(_tuning.FEW_POINTS))
    except SymgradError:
        return None
    # It may have had to do without one of the toolchain's `choices`.
    return second if second.sg_rounding() == first.sg_rounding() else None


def _found_or_built(source: Source, toolchain: Toolchain) -> Any:
    key = cache_key(source, toolchain)
    if (cached := cache.find(key)) is not None:
        with contextlib.suppress(OSError):  # Evicted just now, or on a noexec mount.
            return ffi.dlopen(str(cached))
    return build(source, toolchain, key)


def build(source: Source, toolchain: Toolchain, key: str | None = None) -> Any:
    """Compile and load `source`, and with a `key` add it to the cache."""
    try:
        folder = Path(tempfile.mkdtemp(prefix="symgrad-"))
        (folder / "kernel.c").write_text(source.text, encoding="ascii")
    except OSError as error:
        raise BuildError(f"Cannot write a temporary file: {error}. Set TMPDIR.") from None
    built, keep = folder / ("kernel" + SUFFIX), False
    try:
        fusing = contraction(source.kernel.tuning.wide)
        *choices, plainest = ((fusing, *choice) for choice in toolchain.choices())
        for extra in choices:
            with contextlib.suppress(BuildError):
                toolchain.compile(folder / "kernel.c", built, extra)
                return _open(built, key)
        toolchain.compile(folder / "kernel.c", built, plainest)
        return _open(built, key)
    except BuildError:
        keep = True  # The message points at the source.
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)


def _open(built: Path, key: str | None) -> Any:
    problem = None
    if key is not None:
        try:
            return ffi.dlopen(str(cache.store(key, built)))
        except OSError as error:
            problem = error.strerror or error
    try:
        library = ffi.dlopen(str(built))
    except OSError as error:
        raise BuildError(f"The compiled kernel does not load: {error}. Check CC.") from None
    if problem is not None:
        warn(
            f"The kernel cache {cache.directory()} cannot be used ({problem}), so a temporary "
            "folder serves instead and nothing is kept. Set SYMGRAD_CACHE_DIR to a writable folder."
        )
    return library
