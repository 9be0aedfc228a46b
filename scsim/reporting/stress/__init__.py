"""What a stress test says: as plain data, on one screen, in charts, in tables and as a page."""
