"""Exact and multiprecision arithmetic, simplification, sign analysis and zero tests."""
