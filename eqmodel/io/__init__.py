"""Reading and writing of tables, weather files and results."""
