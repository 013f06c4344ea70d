"""Annual yields from weather data."""
