"""Stage 4: print the graph as C and fill in the templates."""
