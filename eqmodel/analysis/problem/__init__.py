"""What every analysis starts from: a problem, its points, and the record of their results."""
