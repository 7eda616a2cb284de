"""The model's chart: its curve through the present values, with the sheet's measured points."""

from contextlib import suppress

import numpy as np
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.worksheet.worksheet import Worksheet

from ...datafiles.layout.titles import format_title
from ...model.explain.missing import choose_minimal_inputs
from ...planning.plan import Plan
from ...sheet.schema import Chart
from ..formulas.printer import print_number
from ..formulas.quantities import from_si
from ..methods.proposals import has_closed_form
from ..methods.working import PlanWriter
from ..workbook.book import ExcelFormula, Page
from ..workbook.cells import NONE, Loop
from ..workbook.rules import UnprintableError
from .calculator import WORK, Calculator

_POINTS, _MOST_MEASURED = 31, 500
_FIRST = 3


def _is_closed_plan(plan: Plan) -> bool:
    return not plan.missing and all(has_closed_form(step) for step in plan.steps if step.unknowns)


def add_chart(calculator: Calculator, chart: Chart) -> None:
    """Add the chart to the Calculator sheet, unless its curve has no closed form or no range."""
    design, problem = calculator.design, calculator.problem
    options = [name for name in design.listed if name not in (chart.x, chart.y)]

    def plan_with(names: list[str]) -> Plan:
        return problem.planner.plan([chart.x, *names, *design.fixed], [chart.y])

    plan = plan_with(choose_minimal_inputs(problem, options, lambda names: _is_closed_plan(plan_with(names))))
    if not _is_closed_plan(plan) or {chart.x, chart.y} & {*design.fixed}:
        return
    with suppress(UnprintableError), calculator.book.roll_back_on_failure(*WORK, "ChartData"):
        _write_chart(calculator, chart, plan)


def _write_chart(calculator: Calculator, chart: Chart, plan: Plan) -> None:
    question, solved, page = (
        calculator.design.question,
        calculator.preferred,
        calculator.book.page("ChartData"),
    )
    calculator.column.add_heading("For the chart")
    points = _write_measured_points(calculator, chart, page)
    limits = [solved[chart.x]] if chart.x in solved else []
    limits += [
        print_number(end)
        for name, span, _ in calculator.question.find_fitted_ranges(plan)
        if name == chart.x
        for end in span
        if np.isfinite(end)
    ]
    if calculator.cases and chart.x in calculator.cases.limits:
        ends = calculator.cases.limits[chart.x][:2]
        limits += [
            calculator.column.put_number("end of the chart", f"IF(ABS({end})<1E+299,{end},NA())")
            for end in ends
        ]
    limits += [page.at(_FIRST, 7, _FIRST - 1 + points)] * bool(points)
    if len(limits) < 2:
        raise UnprintableError("it has no range")
    low, high = (
        calculator.column.put(f"chart {word}", f"{end}({','.join(limits)})")
        for word, end in (("from", "MIN"), ("to", "MAX"))
    )
    loop = Loop(calculator.column, "The points of the chart", _POINTS)
    x = loop.put(chart.x, f"{low}+({high}-{low})*({loop.turn}-1)/{_POINTS - 1}")
    printer = calculator.make_printer(solved).bind_cells({chart.x: x}, loop)
    y = (
        PlanWriter(calculator.proposer, plan, printer, brief=True)
        .run([chart.y], [])
        .ranking.value(0, chart.y)
    )
    loop.close()
    titles = [format_title(name, question.unit(name)) for name in (chart.x, chart.y)]
    for column, title in enumerate(titles * 3, 1):
        page.put(_FIRST - 1, column, title, "heading")
    for column, (name, cell) in enumerate(((chart.x, x), (chart.y, y)), 1):
        # A chart skips #N/A, but would draw text at zero.
        value = f"IF(ISNUMBER({y}),{from_si(cell, question.unit(name))},NA())"
        for turn in range(_POINTS):
            page.put(_FIRST + turn, column, ExcelFormula(loop.at(value, turn)))
        if name in solved:
            page.put(
                _FIRST,
                column + 4,
                ExcelFormula(f"IFERROR({from_si(solved[name], question.unit(name))},NA())"),
            )
    series = [("equation", 1, _POINTS), ("measured", 3, points)]
    series += [("your values", 5, 1)] * ({chart.x, chart.y} <= solved.keys())
    _draw(calculator.page, page, titles, [entry for entry in series if entry[2]])


def _write_measured_points(calculator: Calculator, chart: Chart, page: Page) -> int:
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
        sets.append([pair for pair in pairs if np.isfinite(pair).all()][:_MOST_MEASURED])
    count = max(map(len, sets))
    which = calculator.cases.index if calculator.cases else "1"
    for i, row in enumerate(range(_FIRST, _FIRST + count)):
        for axis, name in enumerate(variables):
            # Each case has a column. One with fewer points repeats its last.
            cells = [
                page.put(
                    row,
                    9 + axis * len(sets) + j,
                    float(pairs[min(i, len(pairs) - 1)][axis]) if pairs else "none",
                )
                for j, pairs in enumerate(sets)
            ]
            picked = f"INDEX({cells[0]}:{cells[-1]},1,{which})" if cells[1:] else cells[0]
            si = page.put(row, 7 + axis, ExcelFormula(f"IFERROR({picked}+0,{NONE})"))
            page.put(row, 3 + axis, ExcelFormula(f"IFERROR({from_si(si, design.question.unit(name))},NA())"))
    return count


def _draw(front: Page, data: Page, titles: list[str], series: list[tuple[str, int, int]]) -> None:
    anchor, front.row = f"A{front.row}", front.row + 19

    def finish(sheet: Worksheet) -> None:
        # Whatever is left unset, Excel takes by the standard's defaults, which are not its own.
        chart = ScatterChart(scatterStyle="lineMarker", varyColors=False)
        chart.roundedCorners = chart.legend.overlay = False
        chart.x_axis.axPos = "b"
        chart.height, chart.width, chart.legend.position = 9, 24, "r"
        for axis, title in zip((chart.x_axis, chart.y_axis), titles, strict=True):
            axis.title, axis.delete, axis.number_format, axis.crosses = title, False, "General", "min"
            axis.title.overlay, axis.majorGridlines = False, None
            axis.majorTickMark, axis.tickLblPos, axis.crossBetween = "out", "nextTo", "midCat"
        for (name, column, count), colour in zip(series, ("1F3864", "7F7F7F", "C00000"), strict=False):
            x, y = (Reference(range_string=data.at(_FIRST, column + i, _FIRST - 1 + count)) for i in (0, 1))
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
