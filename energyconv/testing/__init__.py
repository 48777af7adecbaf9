"""A conformance kit for format plugins. It needs no test framework.

@pytest.mark.parametrize("check", energyconv.testing.checks("my-format"), ids=str)
def test_conformance(check, tmp_path):
    check(tmp_path)
"""

from energyconv.testing.conformance import Check, checks, unclaimed

__all__ = ["Check", "checks", "unclaimed"]
