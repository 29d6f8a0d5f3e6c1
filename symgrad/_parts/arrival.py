"""Carry the derivatives of the time at which a manifold lands on a section."""

import dataclasses

import sympy as sp

from .._declare.declaring import observes_arrival
from .._declare.model import ManifoldModel

_ELAPSED = sp.Dummy("elapsed")


def as_carried(model: ManifoldModel) -> ManifoldModel:
    """`model`, with one more component of the state if it observes the time on a section.

    That component has the rate 1, so its tangents and second derivatives are those of the time. The
    field keeps its own clock, by which its switches in time alone are still found.
    """
    chart, system = model.chart, model.system
    if chart is None or system is None or not observes_arrival(model):
        return model
    return dataclasses.replace(
        model,
        chart=dataclasses.replace(chart, exprs=(*chart.exprs, sp.S.Zero)),
        system=dataclasses.replace(
            system, exprs=(*system.exprs, sp.S.One), state=(*system.state, _ELAPSED), varied=0
        ),
    )
