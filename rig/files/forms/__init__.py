"""The forms that a file may have. Each is reduced to a grid of cells as they were written."""
