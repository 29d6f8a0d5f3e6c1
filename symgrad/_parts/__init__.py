"""Stage 4: the parts of a kernel. Each choice owns its routines, slots, arrays and template."""
