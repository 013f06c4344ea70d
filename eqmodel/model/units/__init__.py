"""Units and dimensions, read from text and converted to SI."""
