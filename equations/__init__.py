"""Collector models from papers, parts for plants, and the fluids and correlations that they share."""
