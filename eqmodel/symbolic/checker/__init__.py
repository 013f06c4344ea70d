"""The only code that can accept a proof or a derived formula. It imports nothing of the search.

The search proposes a certificate: a list of steps. The checker starts again from the model's equations and verifies
each step by substitution, differentiation and sign analysis. It never solves an equation and never integrates.
"""
