"""Design optimisation and Pareto fronts."""
