"""Put the command line's options in [run], and take out the file's that they leave no use for."""

from collections.abc import Collection, Mapping
from typing import Any

from .._declare.model import ManifoldModel
from .._kernel.pipeline import offered_outputs
from .._parts.outputs import OUTPUTS

_ADAPTIVE = {"rtol", "atol", "max_dt"}
# The keys that an option replaces, even in a file that had no use for them.
_REPLACED = {"method": {"dt", "max_steps", *_ADAPTIVE}, "t": {"steps"}, "steps": {"t"}}
_CHOOSE_OUTPUTS = {"manifold", "section", "stabilize"}


def overridden(
    tables: Collection[str], own: Mapping[str, Any], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """The file's `own` [run] with `overrides`. A key that never had a use stays, as a mistake."""
    run = {**own, **overrides}
    if run.get("manifold") == "sweep" and "section" in run:  # Each rules the other out.
        if "section" in overrides and "manifold" not in overrides:
            del run["manifold"]
        elif "manifold" in overrides and "section" not in overrides:
            del run["section"]
    mistaken = _idle(tables, own).difference(*(_REPLACED.get(key, ()) for key in overrides))
    dropped = _idle(tables, run) - mistaken - overrides.keys()
    return {key: value for key, value in run.items() if key not in dropped}


def _idle(tables: Collection[str], run: Mapping[str, Any]) -> set[str]:
    """The keys that have no use with the manifold, the section and the method of `run`."""
    section = "section" in run
    counts = section or "map" in tables
    default = None if "chart" in tables else "unstable" if "map" in tables else "orbit"
    kind = run.get("manifold", default)
    idle = {"t"} if counts else {"steps", "direction"}
    if run.get("method", "dop853") in ("dop853", "rodas5p"):
        idle.add("dt")
    else:
        idle |= _ADAPTIVE if section else _ADAPTIVE | {"max_steps"}
    idle |= {"observe", "stabilize"} if kind == "unstable" else {"m", "warmup", "seed"}
    if kind == "orbit" and counts:
        idle.add("stabilize")
    return idle


def with_offered_outputs(
    run: Mapping[str, Any], overrides: Collection[str], model: ManifoldModel
) -> dict[str, Any]:
    """`run` without the file's outputs that the manifold of `overrides` does not have."""
    if "outputs" not in run or "outputs" in overrides or _CHOOSE_OUTPUTS.isdisjoint(overrides):
        return dict(run)
    offered = offered_outputs(model, run.get("stabilize", True))
    absent = [name for name in (*OUTPUTS, "status") if name not in offered]
    kept = [name for name in run["outputs"] if name not in absent]
    others = {key: value for key, value in run.items() if key != "outputs"}
    return others | {"outputs": kept} if kept else others
