"""The words at the head of a kernel's source."""

from collections.abc import Sequence

import sympy as sp

from .._declare import dag
from .._declare.scope import name_of
from .._derive.reprs import jump_repr
from .._parts.request import Request
from .names import comment

_MOST_LINES = 12


def describe(request: Request) -> tuple[str, ...]:
    """What the kernel computes, as lines that are safe inside a C comment."""
    model = request.model
    chart, system = model.chart, model.system
    lines = [f"{model.kind}: m = {model.m}, n = {model.n}"]
    if system is not None:
        pattern = "d{}/dt" if system.is_flow else "next {}"
        lines += _equations([pattern.format(name_of(x)) for x in system.state], system.exprs)
    if system is not None:
        lines += [f"  jump at {jump_repr(jump)}" for jump in system.jumps[:_MOST_LINES]]
    if system is not None and (section := system.section) is not None:
        lines += _equations([f"section, in direction {section.direction}: 0"], [section.surface])
    if chart is not None:
        lines.append(f"chart in {', '.join(map(name_of, chart.coords))}:")
        lines += _equations([f"x[{k}]" for k in range(len(chart.exprs))], chart.exprs)
        if chart.density != 1:
            lines += _equations(["density"], [chart.density])
    if model.observe is not None:
        lines += _equations([f"observed[{k}]" for k in range(model.n)], model.observe)
    if model.params:
        lines.append(f"parameters: {', '.join(name_of(p) for p, _ in model.params)}")
    if (motion := request.motion).moves:
        lines.append(f"method: {motion.name}, {'reframed' if motion.stabilized else 'raw'}")
    if request.sink.chosen:
        lines.append(f"outputs: {', '.join(output.name for output in request.sink.chosen)}")
    return tuple(map(comment, lines))


def _equations(left: Sequence[str], right: Sequence[sp.Expr]) -> list[str]:
    shown = zip(left[:_MOST_LINES], right, strict=False)
    lines = [f"  {name} = {dag.brief(expr)}" for name, expr in shown]
    return lines + [f"  and {len(left) - _MOST_LINES} more"] * (len(left) > _MOST_LINES)
