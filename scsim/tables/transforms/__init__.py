"""From a table as people keep it to plain rows: cleaned, reshaped and combined."""
