"""A program written against a release keeps working: nothing it could use goes, and nothing new is demanded."""

import pytest
import surface
from helpers import ROOT


@pytest.mark.parametrize(
    "release", sorted((ROOT / "tests" / "stored").glob("surface-*.txt")), ids=lambda path: path.stem
)
def test_the_released_surface_is_whole(release):
    released, present = set(release.read_text(encoding="utf-8").splitlines()), surface.facts()
    assert sorted(fact for fact in released - present if not fact.startswith("required ")) == []

    def was_there(demand):
        kind, owner = demand.replace("(", " ").split()[1:3]
        return any(fact.startswith((f"{kind} {owner}(", f"{kind} {owner} ")) for fact in released)

    assert sorted(fact for fact in present - released if fact.startswith("required ") and was_there(fact)) == []
