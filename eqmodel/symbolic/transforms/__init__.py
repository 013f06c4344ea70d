"""A model rewritten for the algebra: split into cases, with substitutions, or with time as a coordinate."""
