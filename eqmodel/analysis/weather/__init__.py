"""A model in the weather."""
