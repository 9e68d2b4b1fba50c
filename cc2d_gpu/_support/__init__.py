"""Argument checks, text, files and progress: helpers that know nothing of codes."""
