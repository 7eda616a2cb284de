"""Read the parts of a TOML document into a Sheet."""
