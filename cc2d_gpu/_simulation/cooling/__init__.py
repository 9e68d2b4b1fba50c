"""Error rates too small to count, by population annealing. docs/rare-errors.md has the method."""
