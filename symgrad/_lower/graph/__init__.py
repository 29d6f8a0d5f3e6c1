"""The graph of primitive operations, and algorithms that are built from its nodes."""
