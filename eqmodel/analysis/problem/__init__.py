"""Problem set-up that all analyses share: knowns and unknowns, operating points, and the recording of results."""
