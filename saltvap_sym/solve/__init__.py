"""From equations and the names that are given to a Plan, and from a Plan and values to solutions."""
