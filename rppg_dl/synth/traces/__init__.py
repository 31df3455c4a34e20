"""Generators of traces whose pulse is known."""
