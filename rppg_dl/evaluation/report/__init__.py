"""Showing scores that are already computed: as report.html, and as tables in the terminal."""
