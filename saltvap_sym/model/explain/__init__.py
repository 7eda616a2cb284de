"""Say what is missing, why there is no solution, and what to beware of in one.

`missing` speaks before solving, and `failure` after a run without a solution. `cautions` warns of a
solution's values, and `doubts` says where other solutions are not ruled out.
"""
