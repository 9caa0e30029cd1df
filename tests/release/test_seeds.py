"""A seed keeps its trials."""

import pytest
from release import observe

PINNED = observe.pinned("seeds")


@pytest.mark.parametrize(("release", "name", "old"), PINNED, ids=[entry[1] for entry in PINNED])
def test_the_numbers_of_a_seed(release, name, old):
    # An iteration ends at a tolerance of its own. Other trials would differ by 1e-3 or more.
    tolerance = 1e-8 if name.startswith("draw") else 1e-5
    observe.assert_kept(old, observe.plain(observe.seeded()[name]()), release, tolerance)


@pytest.mark.parametrize("new", [{"a": [1.001, 2]}, {"a": [1.0, 2.0]}, {"a": [1.0]}, {"b": 0}])
def test_the_comparison_notices_a_change(new):
    with pytest.raises(AssertionError):
        observe.assert_kept({"a": [1.0, 2]}, new, tolerance=1e-5)
