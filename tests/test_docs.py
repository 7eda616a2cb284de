"""Each page's examples run in order, in an empty folder, and print what the page shows."""

import doctest
import re
import runpy
import shlex
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO

import pytest
from helpers import ROOT

from saltvap_sym import limits
from saltvap_sym.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# What a page shows of a command that does not end with the status 0.
FAILURE = r"(?m)^saltvap: |\brefuted\b|rows? ha(s|ve) no|its sheet does not state"


def printed_by(command):
    with redirect_stdout(text := StringIO()), redirect_stderr(text):
        status = main(shlex.split(command)[1:])
    return status, text.getvalue()


def fenced(page):
    return re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    if "import dask" in page.read_text("utf-8"):
        pytest.importorskip("dask")  # which has no wheels for Windows on Arm
    for language, file, body in fenced(page):
        if file:
            (tmp_path / file).write_text(body, "utf-8")
        for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", body * (language == "console")):
            status, printed = printed_by(command)
            assert not shown or doctest.OutputChecker().check_output(shown, printed, LOOSELY), (
                command + printed
            )
            assert (status != 0) == bool(re.search(FAILURE, shown)), f"{command} ended with {status}"
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=LOOSELY).run(test, clear_globs=False).failed
            names = test.globs
    for target in re.findall(r"(?<!\\)\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_the_first_screen():
    (_, _, command), (_, _, answer), *_ = fenced(PAGES[0])
    assert printed_by(command.rpartition("bin/")[2]) == (0, answer)


def test_generated_pages_are_fresh():
    for path, text in runpy.run_path(str(ROOT / "docs/build.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "run python docs/build.py"


def test_every_limit_is_stated():
    stated = re.findall(r"\d[\d,]*", (ROOT / "docs/writing.md").read_text("utf-8").partition("## Limits")[2])
    for name in filter(str.isupper, vars(limits)):
        assert f"{getattr(limits, name) // (10**6 if name == 'WORKBOOK_BYTES' else 1):,}" in stated, name


def test_the_commands_for_powershell_are_those_for_sh():
    commands = {
        shell: [body for kind, _, body in fenced(PAGES[0]) if kind == shell] for shell in ("sh", "powershell")
    }
    spellings = {
        " && ": "; ",
        "python3": "py",
        "bin/pip": "bin/python -m pip",
        ".venv/bin/": ".\\.venv\\Scripts\\",
        "'": '"',
    }
    assert len(commands["sh"]) == 2
    for command, theirs in zip(*commands.values(), strict=True):
        for word, spelling in spellings.items():
            command = command.replace(word, spelling)
        assert command == theirs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_need_no_particular_shell(page):
    for command in re.findall(r"(?m)^\$ (.*)", page.read_text("utf-8")):
        assert not re.search(r"['(),;&|<>^*@#$]", re.sub(r'"[^"$`]*"', "", command)), command
