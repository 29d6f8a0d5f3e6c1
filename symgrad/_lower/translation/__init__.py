"""From SymPy expressions to nodes, in the form in which they were written."""
