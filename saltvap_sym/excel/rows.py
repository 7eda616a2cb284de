"""The workings repeated along rows: a batch of readings, and the points of a chart."""

from contextlib import suppress
from typing import Any

import numpy as np
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.utils import get_column_letter as letter

from ..datafiles.titles import title_of
from ..model.missing import fewest
from ..sheet.schema import Chart
from ..solve.plan import Plan
from .book import NONE, ROW, Code, Page, Strip, in_row
from .calculator import Calculator, first_fault, is_blank
from .front import number_format, validate
from .printer import Unprintable, number, quoted
from .quantities import from_si
from .working import Working

_CHART_ROWS = range(3, 34)


def _closed(plan: Plan) -> bool:
    return not plan.missing and all(step.closed for step in plan.steps if step.unknowns)


def add_batch(calculator: Calculator, count: int) -> bool:
    """A row for each set of readings, if the wanted quantity has a closed form."""
    design, book, question = calculator.design, calculator.book, calculator.design.question
    plan, wanted = design.plan(), design.wanted
    if not _closed(plan):
        return False
    names, rows = [name for name in design.listed if name not in wanted], range(4, 4 + count)
    page, strip = (
        book.page("Batch", [16] * (len(names) + len(wanted)) + [90]),
        Strip(book.page("BatchWorkings")),
    )
    typed = {name: f"Batch!{letter(column)}{ROW}" for column, name in enumerate(names, 1)}
    cells = {name: strip.put(name, calculator.reading(name, cell)) for name, cell in typed.items()}
    faults = [(test, quoted(text)) for test, text in calculator.faults]
    for name, cell in typed.items():
        faults += [
            (is_blank(cell), quoted(f"{name} is blank.")),
            *calculator.input_faults(name, cell, cells[name]),
        ]
    fault = first_fault(strip, faults)
    shared = {name: cell for name, cell in calculator.cells.items() if name not in design.listed}
    outcome = Working(strip, calculator.curves, None, {}).run(
        plan, shared | cells, wanted, calculator.alerts(plan), 1
    )
    strip.repeat(rows)
    several = f'IF({outcome.count}>1,{outcome.count}&" solutions; the preferred one is given. ","")'
    notes = f"{several}&{outcome.warnings[0]}"
    empty = f"AND({','.join(map(is_blank, typed.values()))})" if typed else "FALSE"
    status = (
        f'IF({empty},"",IF({fault}<>"",{fault},IF({outcome.count}=0,'
        f'{outcome.reason},IF({notes}="","ok",{notes}))))'
    )
    page.line(
        "Type or paste one set of readings in each row."
        + " The case is the Calculator's." * bool(design.cases)
    )
    page.row += 1
    page.line(*(title_of(name, question.unit(name)) for name in (*names, *wanted)), "status", style="column")
    for row in rows:
        for column, name in enumerate(names, 1):
            first = row == rows[0] and name in design.typical
            page.put(
                row,
                column,
                float(f"{question.unit(name).from_si(design.typical[name]):.15g}") if first else None,
                "input",
            )
        for column, name in enumerate(wanted, len(names) + 1):
            value = (
                f'IF(AND({fault}="",{outcome.count}>0),'
                f'{from_si(outcome.values[0][name], question.unit(name))},"")'
            )
            page.put(row, column, in_row(value, row), "result", number_format(design, name))
        page.put(row, len(page.widths), in_row(status, row))
    for column, name in enumerate(names, 1):
        validate(design, page, name, f"{letter(column)}{rows[0]}:{letter(column)}{rows[-1]}")
    page.finishing.append(lambda sheet: setattr(sheet, "freeze_panes", "A4"))
    return True


def add_chart(calculator: Calculator, chart: Chart) -> None:
    """The model's curve through the present values, with the sheet's measured points."""
    design, problem, question = calculator.design, calculator.problem, calculator.design.question
    options = [name for name in design.listed if name not in (chart.x, chart.y)]

    def plan_with(names: list[str]) -> Plan:
        return problem.planner.plan([chart.x, *names, *design.fixed], [chart.y])

    plan = plan_with(fewest(problem, options, lambda names: _closed(plan_with(names))))
    if not _closed(plan) or {chart.x, chart.y} & {*design.fixed}:
        return
    page, strip = calculator.book.page("ChartData", [16] * 6), Strip(calculator.book.page("ChartWorkings"))
    points = _points(calculator, chart, page)
    limits = [calculator.solved[chart.x]] if chart.x in calculator.solved else []
    limits += [
        number(end)
        for name, span, _ in calculator.question.valid(plan)
        if name == chart.x
        for end in span
        if np.isfinite(end)
    ]
    if calculator.cases and chart.x in calculator.cases.limits:
        ends = calculator.cases.limits[chart.x][:2]
        limits += [
            calculator.column.number("end of the chart", f"IF(ABS({end})<1E+299,{end},NA())") for end in ends
        ]
    limits += [page.at(3, 7, 2 + points)] * bool(points)
    if len(limits) < 2:
        del page.cells[:]
        return
    low, high = (
        calculator.column.put(f"chart {word}", f"{end}({','.join(limits)})")
        for word, end in (("from", "MIN"), ("to", "MAX"))
    )
    x = strip.put(chart.x, f"{low}+({high}-{low})*({ROW}-{_CHART_ROWS[0]})/{len(_CHART_ROWS) - 1}")
    cells = calculator.cells | calculator.solved | {chart.x: x}
    with suppress(Unprintable):
        y = Working(strip, calculator.curves, None, {}).run(plan, cells, [chart.y], [], 1).values[0][chart.y]
        strip.repeat(_CHART_ROWS)
        titles = [title_of(name, question.unit(name)) for name in (chart.x, chart.y)]
        for column, title in enumerate(titles * 3, 1):
            page.put(2, column, title, "heading")
        for column, (name, cell) in enumerate(((chart.x, x), (chart.y, y)), 1):
            # A chart skips #N/A, but would draw text at zero.
            for row in _CHART_ROWS:
                page.put(
                    row, column, in_row(f"IF(ISNUMBER({y}),{from_si(cell, question.unit(name))},NA())", row)
                )
            if name in calculator.solved:
                page.put(
                    3,
                    column + 4,
                    Code(f"IFERROR({from_si(calculator.solved[name], question.unit(name))}+0,NA())"),
                )
        series = [("equation", 1, len(_CHART_ROWS)), ("measured", 3, points)]
        series += [("your values", 5, 1)] * ({chart.x, chart.y} <= calculator.solved.keys())
        _draw(calculator.page, page, titles, [entry for entry in series if entry[2]])


def _points(calculator: Calculator, chart: Chart, page: Page) -> int:
    """Write the points of the present case, in columns 3 and 4, and their x in SI in column 7."""
    design, sheet = calculator.design, calculator.problem.sheet
    variables = {name: sheet.variables[name] for name in (chart.x, chart.y)}
    sets = []
    for case in design.cases if design.cases else (design.question.case,):
        tables = [
            sheet.tables[name]
            for name in chart.tables
            if sheet.tables[name].case in (None, case and case.name)
        ]
        pairs = [
            pair
            for table in tables
            for pair in zip(*table.mended().in_si(variables, chart.columns).values(), strict=True)
        ]
        sets.append([pair for pair in pairs if np.isfinite(pair).all()][:500])
    count = max(map(len, sets))
    for i in range(count):
        for axis, name in enumerate(variables):
            # A case with fewer points repeats its last.
            cells = [
                page.put(3 + i, 9 + 2 * j + axis, float(pairs[min(i, len(pairs) - 1)][axis]))
                if pairs
                else NONE
                for j, pairs in enumerate(sets)
            ]
            value = (
                f"IFERROR(CHOOSE({calculator.cases.index},{','.join(cells)}),{NONE})"
                if calculator.cases
                else cells[0]
            )
            si = page.put(3 + i, 7 + axis, Code(value))
            page.put(3 + i, 3 + axis, Code(f"IFERROR({from_si(si, design.question.unit(name))}+0,NA())"))
    return count


def _draw(front: Page, data: Page, titles: list[str], series: list[tuple[str, int, int]]) -> None:
    anchor, front.row = f"A{front.row + 1}", front.row + 20

    def finish(sheet: Any) -> None:
        chart = ScatterChart(scatterStyle="lineMarker")
        chart.height, chart.width, chart.legend.position = 9, 24, "r"
        for axis, title in zip((chart.x_axis, chart.y_axis), titles, strict=True):
            axis.title, axis.delete, axis.number_format, axis.crosses = title, False, "General", "min"
            axis.title.overlay, axis.majorGridlines = False, None
        for (name, column, count), colour in zip(series, ("1F3864", "7F7F7F", "C00000"), strict=False):
            x, y = (Reference(range_string=data.at(3, column + i, 2 + count)) for i in (0, 1))
            line = Series(y, x, title=name)
            line.smooth, look = False, line.graphicalProperties.line
            if column == 1:
                line.marker.symbol, look.solidFill, look.width = "none", colour, 19_000
            else:
                line.marker.symbol, line.marker.size, look.noFill = "circle", 9 if column == 5 else 5, True
                line.marker.graphicalProperties = type(line.graphicalProperties)(
                    solidFill="C00000" if column == 5 else colour
                )
            chart.series.append(line)
        sheet.add_chart(chart, anchor)

    front.finishing.append(finish)
