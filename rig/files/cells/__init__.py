"""What a cell or a header says: a number, a time, a name, a unit."""
