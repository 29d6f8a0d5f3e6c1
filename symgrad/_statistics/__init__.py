"""Long-time statistics of g on an unstable manifold, and the tail of its distribution."""
