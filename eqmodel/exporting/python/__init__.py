"""Export to a Python module."""
