"""The analyses that users call: units in, units out."""
