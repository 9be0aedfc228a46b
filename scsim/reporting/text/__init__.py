"""What a result says, as plain data and on one screen."""
