"""The `numpy` back end: every algorithm once more, vectorised over the batch and written to be read."""
