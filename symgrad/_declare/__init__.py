"""Stage 1: check what the user wrote and hold it as SymPy expressions."""
