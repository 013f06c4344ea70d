"""Numerics in SI floats: CasADi assembly, grids, Newton, batches and integration."""
