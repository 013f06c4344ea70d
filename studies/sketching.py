"""A sketch of each paper's collector."""
