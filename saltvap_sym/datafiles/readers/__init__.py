"""Read the cells of each kind of file."""
