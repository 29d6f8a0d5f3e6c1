"""Integration, plots and checks, built on the public classes."""
