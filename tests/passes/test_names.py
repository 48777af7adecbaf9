"""Names are legal and unique."""

from energyconv.passes.names import Namer


def test_names_are_legal_and_unique():
    namer = Namer(lambda name: name.replace(" ", "_"), ["sum"])
    wanted = ["a b", "a_b", "a_b_3", "a b", "sum", "Sum"]
    assert list(map(namer.claim, wanted)) == ["a_b", "a_b_2", "a_b_3", "a_b_4", "sum_2", "Sum"]


def test_names_stay_unique_when_cut_short_or_folded():
    namer = Namer(lambda name: name[:5], fold_case=True)
    names = [namer.claim(name) for name in ["turbine", "TURBINE", "turb2"] * 40]
    assert len({name.lower() for name in names}) == 120
    assert max(map(len, names)) == 5
