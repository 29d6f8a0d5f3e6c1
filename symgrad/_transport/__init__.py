"""An uncertain start: its density at given points, and the density of one output."""
