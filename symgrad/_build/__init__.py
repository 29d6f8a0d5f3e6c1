"""Stage 6: compile the C, cache the library and load it."""
