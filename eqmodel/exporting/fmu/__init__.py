"""Export to a functional mock-up unit (FMU)."""
