"""Collector models, one module a paper, and the fluids and correlations that they share."""
