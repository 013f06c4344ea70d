"""Building blocks on CasADi and numpy that know nothing of models."""
