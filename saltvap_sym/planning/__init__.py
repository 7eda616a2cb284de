"""From equations and the names that are given to a Plan."""
