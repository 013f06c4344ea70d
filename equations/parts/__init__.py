"""Small models of the components around a collector, for use as parts of a plant."""
