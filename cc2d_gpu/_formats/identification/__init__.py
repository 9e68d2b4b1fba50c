"""Finds the format of a dump: markers and trials suggest presets, and `blind` finds other codes of NAND pages."""
