"""Declarations as the calls that would make them."""

from collections.abc import Sequence

import sympy as sp

from .._declare import dag
from .._declare.model import JumpModel, ManifoldModel, SystemModel
from .._declare.scope import Params

_MOST_SHOWN = 8


def _listed(exprs: Sequence[sp.Expr]) -> str:
    shown = [dag.brief(expr, ordered=True) for expr in exprs[:_MOST_SHOWN]]
    return f"[{', '.join(shown + ['...'] * (len(exprs) > _MOST_SHOWN))}]"


def _params(params: Params) -> str:
    return f", params={{{', '.join(f'{p}: {value}' for p, value in params)}}}" if params else ""


def jump_repr(jump: JumpModel) -> str:
    """One entry of `jumps`."""
    trigger = jump.trigger
    when = f"Mod({dag.brief(trigger.args[0])}, 1)" if jump.wraps else dag.brief(trigger)
    when = (
        dag.brief(trigger.args[0].cond)
        if trigger.is_Piecewise and trigger.args[0].expr == 1
        else when
    )
    return f"{when}: {{{', '.join(f'{x}: {dag.brief(value)}' for x, value in jump.rules)}}}"


def system_repr(system: SystemModel) -> str:
    """The call that declares `system`."""
    time = "" if system.time is None else f", time={system.time}"
    time += f", jumps={{{', '.join(map(jump_repr, system.jumps))}}}" if system.jumps else ""
    arguments = f"{_listed(system.exprs)}, {_listed(system.state)}{_params(system.params)}{time}"
    text = f"{'VectorField' if system.is_flow else 'Map'}({arguments})"
    if (section := system.section) is None:
        return text
    return f"{text}.section({dag.brief(section.surface, ordered=True)}, {section.direction})"


def manifold_repr(model: ManifoldModel) -> str:
    """The calls that declare `model`."""
    arguments = [str(model.m)] if model.kind == "unstable" else []
    if (chart := model.chart) is not None:
        text = f"{_listed(chart.exprs)}, {_listed(chart.coords)}{_params(chart.params)}"
        text += f", domain={dict(chart.domain)}" if chart.domain else ""
        text += f", density={dag.brief(chart.density, ordered=True)}" if chart.density != 1 else ""
        arguments.append(f"Chart({text})")
    if model.system is None:
        return arguments[0]
    arguments += [f"observe={_listed(model.observe)}"] if model.observe else []
    return f"{system_repr(model.system)}.{model.kind}({', '.join(arguments)})"
