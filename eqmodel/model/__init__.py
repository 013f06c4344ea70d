"""Declaring a model: symbols, units, equations and the dimension check."""
