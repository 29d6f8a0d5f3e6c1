"""Stage 5: compile the C, cache the library and load it."""
