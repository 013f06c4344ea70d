"""The checks of units and dimensions that each declaration must pass."""
