"""Finds which preset a dump is in: markers suggest candidates, and decoding a sample decides."""
