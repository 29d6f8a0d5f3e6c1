"""The places where a field jumps or kinks, and the smooth field that holds between them."""
