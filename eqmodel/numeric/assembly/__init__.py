"""From a model's equations to a CasADi system, with coordinates discretised."""
