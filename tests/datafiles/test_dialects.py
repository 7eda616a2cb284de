"""A known table, written in random dialects, gives the same numbers or a refusal, and loses no line."""

import random
import re
import warnings
from decimal import Decimal

import numpy as np
import pytest
from echo import ECHO
from helpers import loaded

import saltvap_sym as sv

TITLES = ["{} [{}]", "{} ({})", "{}/{}", "{}[{}]"]
ASIDES = ["# recalibrated", "#7{0}300{0}1", "// 2 h later"]
FOOTERS = [["Mean{0}300{0}5"], ["", "Average{0}300{0}5", "SD{0}1{0}2"], ["", "saved on 1.2.2024"]]


def readings(generator):
    places, size = generator.choice([0, 1, 2, 3, 3]), generator.choice([9, 900, 90_000])
    return lambda: Decimal(generator.randint(10**places, size * 10**places)).scaleb(-places)


def spelt(number, mark, grouping):
    return f"{number:,f}".translate({ord(","): grouping, ord("."): mark})


def dialect(seed):
    """The file's bytes, the kelvins and pascals in it, and how many of its lines are titles or rows."""
    generator = random.Random(seed)
    pick, separator = generator.choice, generator.choice([",", ";", "\t", "|", " ", "aligned"])
    marks = pick([".", ","]) * 2 if generator.random() < 0.8 else pick([".,", ",."])
    makers, labels = [readings(generator), readings(generator)], pick(["{}", "A{}", "2024-03-0{}"])
    values = [[make() for make in makers] for _ in range(generator.randint(1, 9))]
    # Thousands marks are used only where some number shows what they are.
    groupings = [
        pick(["", "", ".,".replace(mark, "")]) if values[0][i] % 1 and values[0][i] > 1000 else ""
        for i, mark in enumerate(marks)
    ]
    rows = [[labels.format(n), *map(spelt, row, marks, groupings)] for n, row in enumerate(values, 1)]
    unit, pascals = pick([("Pa", 1), ("kPa", 1000), ("bar", 10**5)])
    title = pick(TITLES)
    head = pick(
        [[["run", title.format("T", "K"), title.format("p", unit)]], [["run", "T", "p"], ["-", "K", unit]]]
    )

    def line(cells):
        if separator == "aligned":
            return "".join(cell.rjust(16) for cell in cells)
        return separator.join(
            f'"{cell}"' if separator in cell and cell[0].isdigit() else cell for cell in cells
        )

    sign = "   " if separator == "aligned" else separator
    body = [line(row) for row in rows]
    if generator.random() < 0.3:
        body.insert(generator.randint(0, len(body)), pick(ASIDES).format(sign))
    before = pick([[], [], ["Bath 2, second day"], [f"Operator{sign}AB", f"Mass{sign}12", ""]])
    after = [text.format(sign) for text in pick([[], [], *FOOTERS])]
    lines = [*before, *map(line, head), *body, *after]
    content = pick(["\n", "\r\n"]).join([*lines, ""]).encode(pick(["utf-8", "utf-8-sig", "utf-16"]))
    others = {number for number, text in enumerate(lines, 1) if text and text not in map(line, head + rows)}
    return content, [[float(T), float(p * pascals)] for T, p in values], others


def named_in(notices):
    spans = re.findall(
        r"(\d+)(?:–(\d+))?", " ".join(re.findall(r"left out, as .*: (.*)", "\n".join(notices)))
    )
    return {number for first, last in spans for number in range(int(first), int(last or first) + 1)}


@pytest.mark.parametrize("first", [0, 200])
def test_the_same_numbers_or_a_refusal(tmp_path, first):
    echo, path, read = loaded(tmp_path, ECHO), tmp_path / "in.txt", 0
    for seed in range(first, first + 200):
        content, expected, others = dialect(seed)
        path.write_bytes(content)
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = sv.table(echo, path, find=["U", "q"])
        except sv.InputError as error:
            assert "--decimal" in str(error), (seed, content)
            continue
        numbers = np.column_stack([found["U [K]"], found["q [Pa]"]])
        np.testing.assert_allclose(numbers, expected, rtol=1e-14, err_msg=f"{seed} {content}")
        assert named_in(str(warning.message) for warning in caught) == others, (seed, content)
        read += 1
    assert read > 150  # a reader that refused everything would pass the rest
