"""Which of a file's columns is which, and what those that are not read may mean."""
