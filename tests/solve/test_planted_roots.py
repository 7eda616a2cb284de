"""`complete` never comes with a planted root missing, and no listed root is false or fails a condition."""

import pytest
from planting import planted, verdict


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_complete_never_misses_a_planted_root(first):
    verdicts = {seed: verdict(planted(seed), effort=0.05) for seed in range(first, first + 30)}
    assert not {seed: v for seed, v in verdicts.items() if v.false or (v.complete and v.missing)}
    # A solver that never claimed anything, or never found anything, would pass the line above.
    assert sum(v.complete for v in verdicts.values()) >= 22
    assert sum(not v.missing for v in verdicts.values()) >= 27


def test_a_root_at_a_limit_that_is_put_into_another_equation():
    assert verdict(planted(2287), effort=0.05) == (True, [], [])
