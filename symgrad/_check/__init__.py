"""Compare g with finite differences."""
