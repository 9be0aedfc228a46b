"""A result as tables for a spreadsheet."""
