"""Finite fields and polynomials: exact work, done once."""
