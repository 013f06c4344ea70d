"""Nonlinear equations at one operating point: block triangular form, Newton's method and continuation."""
