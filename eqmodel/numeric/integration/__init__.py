"""Time integration of DAEs by a Rosenbrock method, with event location."""
