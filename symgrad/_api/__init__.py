"""The public classes, which drive the stages in order."""
