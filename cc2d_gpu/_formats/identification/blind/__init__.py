"""Finds the BCH or Hamming code of NAND pages that fit no preset. docs/nand.md has the method."""
