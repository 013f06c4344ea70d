"""Files that users bring and take: tables, weather and saved values."""
