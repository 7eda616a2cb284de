"""The commands and their options. Nothing heavy is imported here, so that help is instant."""

import argparse
from typing import NoReturn

from .. import __version__
from ..errors import InputError

_MODEL = """\
MODEL is SHEET, SHEET:model or SHEET:equation,equation. SHEET is a name from
`saltvap list`, or the path of your own .toml file. It can also be equations,
as in "p*V = n*R*T; c = n/V", whose units follow from the values.

A value is a number and its unit: T=25°C, "p=9.35 mmHg", x=0.1353, and with a
standard uncertainty "p=9.35+-0.05 mmHg". A measured curve is NAME=FILE.csv.
"""
_STATUS = "exit status: 0 done; 1 no solution, contradictory values or a failed check; 2 bad input"


class CommandParser(argparse.ArgumentParser):
    """The argument parser of one command, which raises InputError in place of exiting."""

    def error(self, message: str) -> NoReturn:
        """Raise argparse's message as an InputError that points to the help."""
        raise InputError(f"{message}; see `{self.prog} --help`")

    @property
    def options(self) -> list[str]:
        """The command's long options, such as --find."""
        return [option for option in self._option_string_actions if option.startswith("--")]


def _make_parser(name: str, summary: str, example: str, takes_model: bool = True) -> CommandParser:
    parser = CommandParser(
        prog=f"saltvap {name}",
        description=summary,
        epilog=f"{_MODEL * takes_model}\nexample:\n  saltvap {name} {example}\n\n{_STATUS}".lstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if takes_model:
        parser.add_argument("model", metavar="MODEL")
    return parser


def _add_case_option(parser: CommandParser) -> None:
    repeats = "; repeats" if parser.prog.endswith(("table", "plot")) else ""
    meaning = f"start from a named set of values in the sheet{repeats}"
    parser.add_argument("--case", action="append", default=[], metavar="NAME", help=meaning)


def _add_question_options(
    parser: CommandParser, values: str = "NAME=VALUE", find: str | None = "what to solve for"
) -> None:
    parser.add_argument("values", nargs="*", metavar=values, default=[], help="what is known")
    _add_case_option(parser)
    if find:
        parser.add_argument(
            "--find", action="append", default=[], metavar="NAME[:UNIT]", help=f"{find}; repeats"
        )


def _add_search_options(parser: CommandParser) -> None:
    group = parser.add_argument_group("where a search does not finish")
    group.add_argument(
        "--guess",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="add a start; it hides no other solution",
    )
    group.add_argument("--effort", type=float, default=1, metavar="N", help="multiply the work allowed (1)")


def _add_output_option(parser: CommandParser, what: str, required: bool = True) -> None:
    parser.add_argument("-o", "--output", required=required, metavar="OUT", help=what)


def _add_sweep_option(parser: CommandParser, several: str) -> None:
    meaning = f'start, end and step, as "T=310:345:5 K", or a list, as "T=300,320 K"; {several}'
    parser.add_argument("--sweep", action="append", default=[], metavar="NAME=VALUES", help=meaning)


def _add_reading_options(parser: CommandParser) -> None:
    group = parser.add_argument_group(
        "reading a table, where it cannot be told from the file",
        "FILE is CSV or other text in columns, .xlsx, .xlsb, .xls or .ods, or - for standard input.",
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=TITLE",
        help="a variable's column, by title or number",
    )
    group.add_argument(
        "--unit", action="append", default=[], metavar="NAME=UNIT", help="the unit of a variable's column"
    )
    group.add_argument("--worksheet", metavar="NAME", help="the worksheet of a workbook")
    group.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, in columns that leave it open"
    )
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    group.add_argument(
        "--mended", action="store_true", help="take the likely values in place of suspect entries"
    )


def build_parsers() -> dict[str, CommandParser]:
    """Return the parser of each command by its name, in the order of the help."""
    listing = _make_parser(
        "list", "List the shipped sheets, with their models, cases and tables.", "boiling", False
    )
    listing.add_argument("words", nargs="*", metavar="WORD", help="list only what is about these words")

    page = _make_parser("open", "Work on a model in the browser.", "gas.toml T=25°C n=2mol", False)
    page.add_argument("model", nargs="?", default="", metavar="MODEL", help="default: choose one on the page")
    _add_question_options(page, find=None)
    page.add_argument("--port", type=int, default=0, metavar="N", help="default: any that is free")
    page.add_argument("--no-browser", action="store_true", help="only print the address")

    new = _make_parser(
        "new", "Start a sheet of your own, with comments that explain it.", "my_paper.toml", False
    )
    new.add_argument("output", nargs="?", metavar="FILE.toml", help="default: print it")

    show = _make_parser("show", "Show a sheet, a model or a table.", "SHEET:model --for T:°C --python")
    language = show.add_mutually_exclusive_group()
    language.add_argument("--latex", action="store_true", help="give the equations as LaTeX")
    language.add_argument("--python", action="store_true", help="give them as Python functions")
    show.add_argument("--for", dest="subject", metavar="NAME[:UNIT]", help="rearranged for this variable")
    show.add_argument(
        "--given",
        action="append",
        default=[],
        metavar="A,B,...",
        help="the variables that it is to be in terms of",
    )
    show.add_argument("--unit", action="append", default=[], metavar="NAME=UNIT", help="a variable's unit")
    _add_case_option(show)

    solve = _make_parser(
        "solve",
        "Solve for any unknown, and give every solution.",
        "gas.toml T=25°C n=2mol V=10L --find p:bar",
    )
    _add_question_options(solve, find="what to solve for (default: all that can be had)")
    solve.add_argument("--steps", action="store_true", help="show which equation gave what")
    solve.add_argument(
        "--digits", type=int, choices=range(1, 18), default=5, metavar="N", help="digits shown (5)"
    )
    solve.add_argument("--json", action="store_true", help="print JSON, at full precision")
    solve.add_argument(
        "--monte-carlo", type=int, metavar="N", help="draw the uncertain values N times, for a 95 %% interval"
    )
    extreme = solve.add_argument_group("a least or greatest value")
    extreme.add_argument("--minimise", "--minimize", metavar="NAME", help="find where this is least")
    extreme.add_argument("--maximise", "--maximize", metavar="NAME", help="find where this is greatest")
    extreme.add_argument("--over", metavar="NAME", help="as this varies within its bounds")
    _add_search_options(solve)

    table = _make_parser(
        "table",
        "Solve every row of a file, or every point of a sweep.",
        "gas.toml log.csv n=2mol --find p:bar -o out.xlsx",
    )
    _add_question_options(table, "FILE | NAME=VALUE")
    table.add_argument("--case-column", metavar="TITLE", help="take each row's case from this column")
    _add_sweep_option(table, "several make a grid")
    _add_output_option(
        table, "a .csv, .tsv or .xlsx file (default: the screen, or CSV when piped)", required=False
    )
    table.add_argument(
        "--for-excel",
        action="store_true",
        help="write CSV with a byte-order mark, and with the input's separator and decimal mark",
    )
    _add_search_options(table)
    _add_reading_options(table)

    export = _make_parser(
        "export",
        "Write an Excel calculator that solves for whichever cell is blank.",
        "gas.toml T=25°C n=2mol V=10L --find p:bar -o gas.xlsx",
    )
    _add_question_options(export, find="what is blank at first; any after the first are further results")
    _add_output_option(export, "an .xlsx file")
    export.add_argument(
        "--batch-rows", type=int, metavar="N", help="rows of the batch sheet (50; 0 for none)"
    )
    export.add_argument(
        "--all-inputs",
        action="store_true",
        help="let every result be typed in, with as many blanks as results",
    )

    check = _make_parser("check", "Check derivations and printed figures.", "my_paper.toml --steps", False)
    check.add_argument("sheets", nargs="*", metavar="SHEET", help="default: all that are shipped")
    check.add_argument("--steps", action="store_true", help="show the steps of each proof")
    check.add_argument(
        "--seconds",
        type=float,
        default=10,
        metavar="N",
        help="work allowed for each proof, in about so many seconds (10)",
    )
    check.add_argument("--json", action="store_true", help="print JSON")

    fit = _make_parser(
        "fit",
        "Fit parameters to a table of measurements.",
        'antoine.toml data.csv --free "A,B,C" --save fitted.toml',
    )
    fit.add_argument("data", metavar="FILE", help="a file, or a sheet's table as TABLE or SHEET:TABLE")
    _add_question_options(fit, find=None)
    fit.add_argument(
        "--free",
        action="append",
        required=True,
        metavar="A,B,...",
        help="the variables or constants to fit; NAME=VALUE gives one a start",
    )
    fit.add_argument(
        "--minimise",
        "--minimize",
        metavar="NAME",
        help="the variable whose error counts (default: the equation's two sides)",
    )
    fit.add_argument(
        "--weighted", action="store_true", help="weight by the uncertainties in the u(NAME) columns"
    )
    fit.add_argument(
        "--absolute", action="store_true", help="with --weighted, do not scale the errors by the scatter"
    )
    fit.add_argument("--weights", metavar="COLUMN", help="weights of the squared residuals, such as 1/u²")
    fit.add_argument("--group", metavar="COLUMN", help="one fit for each value in this column")
    fit.add_argument(
        "--shared",
        action="append",
        default=[],
        metavar="A,B,...",
        help="with --group, fit these once for all",
    )
    fit.add_argument("--save", metavar="OUT.toml", help="write the fitted model as a sheet")
    fit.add_argument("--plot", metavar="OUT.png", help="draw the fit and its residuals")
    fit.add_argument("--json", action="store_true", help="print JSON, at full precision")
    _add_reading_options(fit)

    plot = _make_parser(
        "plot",
        "Draw any variable against any other.",
        'gas.toml n=2mol --sweep "V=5:50:5 L" --sweep "T=300,400 K" --find p:bar -o gas.png',
    )
    _add_question_options(plot, "FILE | NAME=VALUE", find="the vertical axis, which may be a formula")
    _add_sweep_option(plot, "the first runs along the curve, and others make a family")
    _add_output_option(plot, "a .png, .svg or .pdf file")
    plot.add_argument(
        "--x",
        metavar="NAME[:UNIT]",
        help="the horizontal axis, if not the first sweep; may be a formula, as 1/T",
    )
    plot.add_argument("--log", choices=["x", "y", "xy"], default="", help="logarithmic axes")
    plot.add_argument("--title", metavar="TEXT", help="in place of the sheet's")
    plot.add_argument(
        "--residuals", action="store_true", help="also draw the measured less the calculated values"
    )
    _add_search_options(plot)
    _add_reading_options(plot)

    report = _make_parser(
        "report",
        "Write the worked solution as one HTML page.",
        "gas.toml T=25°C n=2mol V=10L --find p:bar -o gas.html",
    )
    _add_question_options(report)
    _add_output_option(report, "an .html file")
    _add_search_options(report)

    return {
        parser.prog.split()[1]: parser
        for parser in (page, listing, show, new, solve, table, export, check, fit, plot, report)
    }


def format_overview(parsers: dict[str, CommandParser]) -> str:
    """Return the text of `saltvap --help`."""
    lines = "\n".join(f"  {name:8}{parser.description}" for name, parser in parsers.items())
    return (
        f"saltvap {__version__}: write a paper's equations once, with units, and solve for any unknown.\n\n"
        f"usage: saltvap COMMAND ...\n\n{lines}\n\n{_MODEL}\n"
        f"Start with `saltvap list`. `saltvap COMMAND --help` tells more.\n\n{_STATUS}"
    )
