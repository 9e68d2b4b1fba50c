"""Repairs a dump as it streams past: finds its frames, judges their repairs, and keeps the account."""
