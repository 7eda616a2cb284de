"""Say what is missing, why there is no solution, and what to beware of in one."""
