"""The commands and their options. Nothing heavy is imported here, so that help is instant."""

import argparse
from typing import NoReturn

from .. import __version__
from ..errors import InputError

_MODEL = """\
MODEL is SHEET, SHEET:model or SHEET:equation,equation. SHEET is a name from
`saltvap list`, or the path of your own .toml file.

A value is a number and its unit: T=25°C, "p=9.35 mmHg", x=0.1353, and with a
standard uncertainty "p=9.35+-0.05 mmHg". A measured curve is NAME=FILE.csv.
"""
_STATUS = "exit status: 0 done; 1 no solution, contradictory values or a failed check; 2 bad input"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    @property
    def options(self) -> list[str]:
        return [option for option in self._option_string_actions if option.startswith("--")]


def _command(name: str, summary: str, example: str, takes_model: bool = True) -> Parser:
    parser = Parser(
        prog=f"saltvap {name}",
        description=summary,
        epilog=f"{_MODEL * takes_model}\nexample:\n  saltvap {name} {example}\n\n{_STATUS}".lstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if takes_model:
        parser.add_argument("model", metavar="MODEL")
    return parser


def _question(parser: Parser, values: str = "NAME=VALUE", find: str | None = "what to solve for") -> None:
    parser.add_argument("values", nargs="*", metavar=values, default=[], help="what is known")
    parser.add_argument("--case", metavar="NAME", help="start from a named set of values in the sheet")
    if find:
        parser.add_argument(
            "--find", action="append", default=[], metavar="NAME[:UNIT]", help=f"{find}; repeats"
        )


def commands() -> dict[str, Parser]:
    listing = _command("list", "List the shipped sheets, with their models, cases and tables.", "", False)

    show = _command("show", "Show a sheet, a model or a table.", "SHEET:model")

    solve = _command(
        "solve",
        "Solve for any unknown, and give every solution.",
        "gas.toml T=25°C n=2mol V=10L --find p:bar",
    )
    _question(solve, find="what to solve for (default: all that can be had)")
    solve.add_argument("--steps", action="store_true", help="show which equation gave what")
    solve.add_argument(
        "--digits", type=int, choices=range(1, 18), default=5, metavar="N", help="digits shown (5)"
    )
    solve.add_argument("--json", action="store_true", help="print JSON, at full precision")

    return {parser.prog.split()[1]: parser for parser in (listing, show, solve)}


def overview(parsers: dict[str, Parser]) -> str:
    lines = "\n".join(f"  {name:8}{parser.description}" for name, parser in parsers.items())
    return (
        f"saltvap {__version__}: write a paper's equations once, with units, and solve for any unknown.\n\n"
        f"usage: saltvap COMMAND ...\n\n{lines}\n\n{_MODEL}\n"
        f"Start with `saltvap list`. `saltvap COMMAND --help` tells more.\n\n{_STATUS}"
    )
