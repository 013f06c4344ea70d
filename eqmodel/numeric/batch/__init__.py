"""Nonlinear equations at many operating points at once."""
