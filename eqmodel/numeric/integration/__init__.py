"""Integration in time: a Rosenbrock method that holds each switch on one side, and locates where it changes."""
