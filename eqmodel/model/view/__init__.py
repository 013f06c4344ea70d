"""The read-only view of a model, and text read against it."""
