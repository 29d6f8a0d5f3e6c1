"""The public classes that declare systems and their manifolds."""
