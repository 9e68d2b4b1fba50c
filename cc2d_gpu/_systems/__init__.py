"""Batches of linear systems over a finite field."""
