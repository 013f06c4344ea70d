"""Building blocks on CasADi and numpy that do not depend on models."""
