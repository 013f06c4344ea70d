"""Export to C source."""
