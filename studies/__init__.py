"""Studies, one module a paper: its figures, and its reported values against ours."""
