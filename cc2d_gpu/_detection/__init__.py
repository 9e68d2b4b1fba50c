"""Detects a page of bits from the samples of a channel with two-dimensional interference."""
