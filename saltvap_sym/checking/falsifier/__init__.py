"""Look for a state in which a claim fails."""
