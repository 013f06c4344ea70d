"""Writes a proof as a script that checks it again with sympy alone."""
