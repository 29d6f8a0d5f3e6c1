"""Give a kernel the numbers of its tables, as array parameters."""

import dataclasses

from . import dag
from .model import ManifoldModel
from .tabulated import Data, OfData


def tables_of(model: ManifoldModel) -> list[Data]:
    """Those that the model holds or names."""
    exprs = [*(model.observe or ()), *(formula for _, formula in model.where)]
    exprs += [*model.chart.exprs, model.chart.density] if model.chart else []
    exprs += model.system.formulas if model.system else []
    return list(dict.fromkeys(part.data for part in dag.walk(exprs) if isinstance(part, OfData)))


def with_tables(model: ManifoldModel) -> ManifoldModel:
    """`model`, with a parameter for each of its tables."""
    more = {data.symbol: data.numbers for data in tables_of(model)}
    return (
        dataclasses.replace(model, params=tuple((dict(model.params) | more).items()))
        if more
        else model
    )
