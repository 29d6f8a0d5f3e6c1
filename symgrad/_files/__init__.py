"""System files, point tables and saved results."""
