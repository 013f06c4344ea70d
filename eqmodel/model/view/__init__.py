"""The read-only view of a model, and the parser for expressions in its symbols."""
