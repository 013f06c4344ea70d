"""Algebra on a model: structure, elimination, closed forms and proofs."""
