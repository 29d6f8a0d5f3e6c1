"""How many cores and how much memory this process may use.

Libraries that count cores read only the root of the cgroups, and exported modules carry this file.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def core_count() -> int:
    """The least that its affinity, its cgroups and Slurm allow."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    counts = [own]
    if (granted := os.environ.get("SLURM_CPUS_PER_TASK", "").strip()).isdecimal():
        counts.append(int(granted))
    for folder in _folders("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        share = _numbers(folder / "cpu.max") or version_1
        if len(share) == 2 and min(share) > 0:
            counts.append(math.ceil(share[0] / share[1]))
    return max(1, min(counts))


def memory() -> float:
    """In bytes."""
    try:
        limits = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    except (AttributeError, ValueError, OSError):
        limits = [2.0**44]  # Windows commits memory when it is asked for, so NumPy will refuse.
    for folder in _folders("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)


def _folders(controller: str) -> Iterator[Path]:
    """Those of the process's cgroup and of each above it, in either version."""
    paths = {"": "/", controller: "/"}
    with contextlib.suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text("utf-8").splitlines():
            _, names, path = line.split(":", 2)
            paths.update({name: path for name in names.split(",") if name in paths})
    for mount, path in paths.items():
        own = Path(path.lstrip("/"))
        if (GROUPS / mount).is_dir():
            yield from (
                GROUPS / mount / part for part in (own, *own.parents) if ".." not in part.parts
            )


def _numbers(path: Path) -> list[float]:
    """None where there is no such file, or it says "max"."""
    try:
        return [float(word) for word in path.read_bytes().split()]
    except (OSError, ValueError):
        return []
