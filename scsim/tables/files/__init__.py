"""Text files and workbooks into grids of cells."""
