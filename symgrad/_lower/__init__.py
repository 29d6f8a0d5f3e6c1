"""Stage 3: from SymPy to a graph of primitive operations and its derivatives."""
