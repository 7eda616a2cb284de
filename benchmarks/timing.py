"""Timing two pieces of work against each other."""

import math
import time


def race(ours, theirs, repeats=5):
    """The best time of each, and the last answer of each."""
    times, answers = [math.inf, math.inf], [None, None]
    for _ in range(repeats):
        for i, work in enumerate((ours, theirs)):
            start = time.perf_counter()
            answers[i] = work()
            times[i] = min(times[i], time.perf_counter() - start)
    return times, answers
