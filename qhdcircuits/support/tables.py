"""Findings as paragraphs and tables, which are written once and then shown in any form."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Inline markup, entities, and the dollar of mathematics in notebooks and on GitHub.
_MARKUP = re.compile(r"[\\_*|`<\[&~$]")
# What would start a heading, a quotation or a list.
_OPENER = re.compile(r"^[0-9]*(?=[#>+.)-])")


class Table(NamedTuple):
    """A heading and rows. The first `text_columns` hold text, and the others numbers."""

    rows: Sequence[Sequence[str]]
    text_columns: int = 1


#: A paragraph of plain text, or a table.
Block = str | Table


def markdown(blocks: Iterable[Block]) -> str:
    """The blocks as a Markdown document."""
    texts = (
        _OPENER.sub(r"\g<0>\\", escaped(each)) if isinstance(each, str) else _markdown_table(each)
        for each in blocks
    )
    return "\n\n".join(texts) + "\n"


def escaped(text: str) -> str:
    """Text on one line, in which Markdown finds no markup."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def code(text: str) -> str:
    """Text as code in Markdown. Inside a longer run of backticks than its own, it stays text."""
    line = " ".join(text.split())
    fence = "`" * (1 + max(map(len, re.findall("`*", line))))
    return f"{fence} {line} {fence}" if "`" in line else f"{fence}{line}{fence}"


def _markdown_table(table: Table) -> str:
    heading, *rows = (list(map(escaped, row)) for row in table.rows)
    rule = ["---"] * table.text_columns + ["---:"] * (len(heading) - table.text_columns)
    return "\n".join(f"| {' | '.join(line)} |" for line in (heading, rule, *rows))


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV, in which a spreadsheet takes no text for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_as_cell, row) for row in rows)
    return text.getvalue()


def _as_cell(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
