"""Models and results as matplotlib figures."""
