"""The search for the misprints in a refuted formula."""
