"""Proofs of equalities and inequalities from a model's equations."""
