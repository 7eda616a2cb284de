"""Ways of solving a step in cells."""
