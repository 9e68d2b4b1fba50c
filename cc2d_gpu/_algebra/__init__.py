"""Fields, polynomials and the grid of roots: exact work, done once."""
