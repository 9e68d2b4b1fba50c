"""Stored formats: from the bytes of a dump to codewords, and back."""
