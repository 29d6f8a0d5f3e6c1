"""What linear response carries behind a jet: for each parameter s, v = ∂x/∂s and Wᵢ = ∂v/∂ξᵢ."""

from collections.abc import Sequence

from ..graph.nodes import Graph, Node
from .derivative import Derivative
from .jets import Shape


def along_parameters(graph: Graph, shape: Shape, parameters: Sequence[Node]) -> list[Derivative]:
    """For each parameter, the derivative that takes x to v, each e_i to W_i, and it to 1."""
    blocks, size = shape.loads(graph, "jet"), 1 + shape.m
    leading = [node for block in blocks[:size] for node in block]
    derivatives = []
    for k, parameter in enumerate(parameters):
        first = shape.tail // shape.n + k * size
        own = (node for block in blocks[first : first + size] for node in block)
        seeds = dict(zip(leading, own, strict=True))
        derivatives.append(Derivative(graph, seeds | {parameter: graph.one}))
    return derivatives


def observed(values: Sequence[Node], along: Sequence[Derivative]) -> list[Node]:
    """Each J, and then for each parameter each ∇J·v + ∂J/∂s."""
    return [*values, *(node for derivative in along for node in derivative(values))]


def tail(
    graph: Graph,
    shape: Shape,
    pushed: Sequence[Node],
    parameters: Sequence[Node],
    J: Sequence[Node],
) -> list[Node]:
    """The rest of the jet of a system, after the part that was `pushed`."""
    along = along_parameters(graph, shape, parameters)
    nodes = [node for by in along for node in by(pushed[: shape.n * (1 + shape.m)])]
    nodes += observed(J, along) if shape.totals else []
    return nodes + [graph.zero] * (shape.size - shape.tail - len(nodes))
