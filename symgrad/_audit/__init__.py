"""Stage 8: judge what a kernel saw. Exports copy it, so it imports no SymPy."""
