"""Derivatives of a graph, and bounds on its values and its rounding."""
