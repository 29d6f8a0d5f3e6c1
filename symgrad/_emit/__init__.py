"""Stage 5: print the graph as C and fill in the templates."""
