"""The disk cache of compiled kernels.

It takes no locks, so a killed build cannot block another. An entry is a library and its SHA-256,
each renamed into place, and counts only if the two agree.
"""

import contextlib
import hashlib
import os
import re
import tempfile
import time
from pathlib import Path

import platformdirs

from .._errors import InputError
from .toolchain import SUFFIX

_DEFAULT_LIMIT_MB = 500.0
_ABANDONED_SECONDS = 3600
_OURS = re.compile(r"[0-9a-f]{40}\.(so|dylib|dll|sha256|\w+\.part)")


def directory() -> Path:
    """Where the entries are."""
    root = os.environ.get("SYMGRAD_CACHE_DIR") or platformdirs.user_cache_dir("symgrad", False)
    return Path(os.path.abspath(os.path.expanduser(root))) / "kernels"


def limit() -> int:
    """The most bytes that the cache keeps."""
    text = os.environ.get("SYMGRAD_CACHE_LIMIT_MB") or _DEFAULT_LIMIT_MB
    try:
        return int(float(text) * 1e6)
    except (ValueError, OverflowError):
        raise InputError(f"SYMGRAD_CACHE_LIMIT_MB must be a number; got {text!r}.") from None


def _check_private(folder: Path) -> None:
    """Code is loaded from here, so nobody else may be able to put it there."""
    status = folder.stat()
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        raise PermissionError("other users can write to it")


def find(key: str) -> Path | None:
    """The library for `key`, if it is there and whole."""
    library = directory() / (key + SUFFIX)
    try:
        _check_private(library.parent)
        digest = hashlib.sha256(library.read_bytes()).hexdigest().encode()
        if digest != library.with_suffix(".sha256").read_bytes():
            return None
    except OSError:
        return None
    with contextlib.suppress(OSError):
        # The least recently used entries go first. The file system's own clock is too coarse.
        os.utime(library, ns=(time.time_ns(),) * 2)
    return library


def store(key: str, built: Path) -> Path:
    """Add a library and return its place. Raises OSError if the cache cannot take it."""
    folder, data = directory(), built.read_bytes()
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    _check_private(folder)
    _trim(limit() - len(data) - 64)
    library = folder / (key + SUFFIX)
    _write(library.with_suffix(".sha256"), hashlib.sha256(data).hexdigest().encode())
    _write(library, data)
    return library


def _write(path: Path, data: bytes) -> None:
    handle, partial = tempfile.mkstemp(".part", path.stem + ".", path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)


def files() -> dict[str, os.stat_result]:
    """The cache's own files, by name. Every build lists them all, so no paths are made."""
    found = {}
    with contextlib.suppress(OSError), os.scandir(directory()) as entries:
        for entry in entries:
            if _OURS.fullmatch(entry.name):
                try:
                    found[entry.name] = entry.stat()
                except OSError:  # Another process may be trimming too.
                    continue
    return found


def _trim(room: int) -> None:
    found, folder = files(), directory()
    total, long_ago = sum(s.st_size for s in found.values()), time.time() - _ABANDONED_SECONDS
    for name in sorted(found, key=lambda name: found[name].st_mtime):
        if name.endswith(SUFFIX) and total > room:
            with contextlib.suppress(OSError):
                (folder / name).unlink()
                total -= found[name].st_size
                (folder / name).with_suffix(".sha256").unlink()
        # A killed build leaves a part, or a checksum alone.
        elif found[name].st_mtime < long_ago and name.rpartition(".")[0] + SUFFIX not in found:
            with contextlib.suppress(OSError):
                (folder / name).unlink()


def clear() -> None:
    """Remove every entry."""
    for name in files():
        (directory() / name).unlink(missing_ok=True)
