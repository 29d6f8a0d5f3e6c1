"""Pictures of manifolds, orbits, statistics and responses."""
