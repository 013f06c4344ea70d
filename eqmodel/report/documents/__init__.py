"""Models and results as documents."""
