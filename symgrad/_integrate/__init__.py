"""Monte Carlo integration over a manifold, directly or by parts."""
