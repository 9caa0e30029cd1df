import pytest

import coarray_lib as ca


def test_the_figure_holds_the_papers_coarray(run_chapter):
    numbers = run_chapter("fig1_coarray").data["fig1_coarray"]
    assert numbers.lag[numbers.sensor].tolist() == [0, 2, 3, 4, 6, 9]
    assert numbers.lag[numbers.weight == 0].tolist() == [-8, 8]
    assert numbers.in_virtual_ula.sum() == 15


@pytest.mark.parametrize(("array", "size"), [("nested:3,3", 12), ("6,-1,3", 1), ("ula:2", 2)])
def test_the_prose_follows_the_array(run_chapter, array, size):
    run = run_chapter("fig1_coarray", array=array)
    assert rf"M_\mathrm{{v}} = {size}$" in run.prose
    assert run.verdicts["fig1-coarray"] == "does not apply"


def test_a_wrong_virtual_size_turns_a_verdict(run_chapter, monkeypatch):
    monkeypatch.setattr(ca.LinearArray, "virtual_size", property(lambda array: 7))
    assert run_chapter("fig1_coarray").verdicts["fig1-virtual-size"] == "does not hold"
