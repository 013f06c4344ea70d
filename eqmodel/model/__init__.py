"""Declaring a model: symbols, units, equations and the dimension check."""

from eqmodel.model.sympy_hooks import install

# Before any symbol exists, also one that is unpickled.
install()
