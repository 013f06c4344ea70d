"""The checking part of a proof script. Each script gets a copy of the definitions that it uses.

These modules therefore import only sympy, the standard library and one another, and their top-level names are distinct.
They share no code with eqmodel's own checker, so that a fault in one does not pass the other.
"""
