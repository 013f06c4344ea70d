"""Closed-form solution of algebraic equations, differential equations and recurrences."""
