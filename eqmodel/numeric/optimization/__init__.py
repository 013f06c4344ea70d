"""Finds local optima with IPOPT, and certifies them without it."""
