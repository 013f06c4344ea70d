"""Derivation of formulas, and their arrangement for reading."""
