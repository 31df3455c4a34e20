"""Training and evaluation as Python functions, with results that show well in a notebook."""
