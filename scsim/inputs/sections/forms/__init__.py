"""The forms in which people and systems give a section's file."""
