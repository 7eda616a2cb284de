"""What Windows asks of us: files closed before they go, and commands that its shells can take."""

import base64
import gc
import os
import shlex
import sys

import pytest
from helpers import GAS
from windows import is_open

from saltvap_sym import InputError
from saltvap_sym.browser import actions
from saltvap_sym.datafiles.readers.opening import open_table
from saltvap_sym.shell import join_command, quote_word

LONG_LOG = "x\n" + "1.25\n" * 900_000
elsewhere = pytest.mark.skipif(sys.platform == "win32", reason="Windows has the rule itself")


@pytest.fixture(autouse=True)
def _without_the_garbage_collector():
    gc.disable()
    yield
    gc.enable()


@elsewhere
def test_the_rule_is_imposed(tmp_path):
    with (tmp_path / "held").open("w"), pytest.raises(PermissionError):
        (tmp_path / "held").unlink()


@pytest.mark.parametrize("pasted", ["T [K]\n300\n", "T [furlong]\n300\n"])
def test_a_table_pasted_into_the_page(tmp_path, monkeypatch, pasted):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(actions, "confine", lambda *folders: None)
    cells = {"n": {"value": "1"}, "V": {"value": "10"}}
    found = actions.perform(
        "table", {"sheet": "gas.toml", "text": GAS, "cells": cells, "data": base64.b64encode(pasted.encode())}
    )
    assert "furlong" in found["error"] if "furlong" in pasted else "249.43" in found["csv"]


@elsewhere
def test_a_table_that_is_half_read_is_not_open(tmp_path):
    (path := tmp_path / "log.csv").write_text(LONG_LOG)
    source = open_table(path, ["x"])
    next(source.blocks), next(source.blocks)
    assert 0 < source.progress() < 1 and not is_open(path)


def test_a_table_may_grow_while_it_is_read_but_not_be_exchanged(tmp_path):
    (path := tmp_path / "log.csv").write_text(LONG_LOG)
    growing, exchanged = open_table(path, ["x"]), open_table(path, ["x"])
    with path.open("a") as file:
        file.write("2\n")
    assert sum(len(block.lines) for block in growing.blocks) == 900_001
    (tmp_path / "new.csv").write_text(LONG_LOG + "3\n" * 5)
    os.replace(tmp_path / "new.csv", path)
    with pytest.raises(InputError, match="changed while it was being read"):
        list(exchanged.blocks)


@pytest.mark.parametrize("output", ["out.csv", "out.xlsx"])
def test_an_output_that_fails_midway_leaves_nothing_behind(echo, tmp_path, output):
    ran = echo("x\n" + "1\n" * 3000 + '"open', f"-o {output}")
    assert ran.status == 2 and "quotation mark" in ran.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["echo.toml", "in.csv"]


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("w=30%", "w=30%"),
        ("m=1 mol/kg", '"m=1 mol/kg"'),
        ("A,B", '"A,B"'),
        ("M=Ca(OH)2", '"M=Ca(OH)2"'),
        ("V=2m^3", '"V=2m^3"'),
        (r"C:\R&D\Ann's.toml", r'''"C:\R&D\Ann's.toml"'''),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        (r"C$\a b.toml", r'C"$"\a" "b.toml'),
    ],
)
def test_words_for_cmd_and_powershell(monkeypatch, word, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quote_word(word) == typed


def test_words_for_sh(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    words = ["T=25°C", "a $HOME", "it's", 'a "b"', "back\\slash", "`x`", ""]
    assert shlex.split(line := join_command(words)) == words and "'a $HOME'" in line


def test_a_new_sheet_with_a_space_in_its_name_tells_how_to_try_it(saltvap, tmp_path):
    saltvap('new "my gas.toml"')
    command = (tmp_path / "my gas.toml").read_text("utf-8").splitlines()[2].partition("saltvap ")[2]
    assert saltvap(command).status == 0
