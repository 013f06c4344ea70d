"""The papers' models in plain scipy and CoolProp, from which the tests compute their expected values.

These modules share no code with the packages that they check, and must never import them. Inputs and results are
floats in SI units, with temperatures in kelvin. The names are those of the models in ``equations``.
"""
