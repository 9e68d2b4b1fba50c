"""Codes: their families, descriptions, linear maps and distances."""
