class Obstacle(Exception):
    """Why part of a model has no closed form."""
