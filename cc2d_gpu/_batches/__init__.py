"""Callers' arrays: the one place where they are checked, and given back in the kind that they came in."""
