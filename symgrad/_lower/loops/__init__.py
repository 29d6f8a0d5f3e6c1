"""The repeated structure of a wide model, as loops."""
