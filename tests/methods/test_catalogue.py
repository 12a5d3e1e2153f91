import re
import sys

import pytest
from typer.testing import CliRunner

from streamclean import Cleaner, InputError
from streamclean.cli.app import app
from streamclean.methods.catalogue import DEFAULT_METHOD, DETECTORS, find_recipe, published_methods


def test_the_list_states_each_methods_true_delay_and_channels():
    result = CliRunner().invoke(app, ["methods"])
    assert result.exit_code == 0
    rows = {name: cells for name, *cells in (re.split(r" {2,}", line) for line in result.output.splitlines())}
    assert set(DETECTORS) < set(rows)
    for name in DEFAULT_METHOD, *published_methods():
        delay, channels, _source, _summary = rows[name]
        assert delay == f"{Cleaner(250, int(channels.rstrip('+')), method=name).delay:g} s"


def test_the_list_names_the_extra_that_a_detector_brings_along():
    lines = CliRunner().invoke(app, ["methods"]).output.splitlines()
    assert [line.split()[0] for line in lines if "extra 'emd'" in line] == [
        "correlation+cca",
        "bhattacharyya+cca-eemd",
        "correlation",
    ]


@pytest.mark.parametrize(("short", "long"), [("swt-ht", "energy+swt-ht"), ("vme-dwt", "vme+dwt-skew")])
def test_a_remover_alone_gets_its_papers_detector(short, long):
    assert find_recipe(short) == find_recipe(long)


@pytest.mark.parametrize("name", ["ica", "", "vme+", "+cca", "cca+vme", "vme+energy+cca", "VME-DWT", None, 3])
def test_an_unknown_name_is_refused_with_the_choices(name):
    with pytest.raises(InputError, match=r"There is no method .* Choose adaptive, vme-dwt"):
        Cleaner(250, 2, method=name)


def test_a_detector_alone_asks_for_a_remover():
    with pytest.raises(InputError, match=r"energy\+dwt-skew"):
        Cleaner(250, 2, method="energy")


@pytest.mark.parametrize("method", ["correlation+cca", "vme+cca-eemd"])
def test_a_missing_extra_is_named(method, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    for module in "correlation", "cca_eemd":
        monkeypatch.delitem(sys.modules, f"streamclean.methods.papers.{module}", raising=False)
    with pytest.raises(InputError, match=r"pip install '\.\[emd\]'"):
        Cleaner(250, 2, method=method)
