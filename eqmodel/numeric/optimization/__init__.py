"""Local optimisation with IPOPT, and an independent check of the KKT and second-order conditions."""
