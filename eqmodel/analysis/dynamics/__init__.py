"""Transient simulation."""
