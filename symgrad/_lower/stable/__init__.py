"""Stable forms: equal formulas, for the regions where the written ones lose their digits."""
