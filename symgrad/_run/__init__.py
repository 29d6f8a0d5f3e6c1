"""Stage 7: check arrays and call the C. Exports copy it, so it imports no SymPy."""
