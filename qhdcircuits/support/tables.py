"""Findings as paragraphs and tables, which are written once and then shown in any form."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MARKUP = re.compile(r"[\\_*|`<\[]")


class Table(NamedTuple):
    """A heading and rows. The first `text_columns` hold text, and the others numbers."""

    rows: Sequence[Sequence[str]]
    text_columns: int = 1


#: A paragraph of plain text, or a table.
Block = str | Table


def markdown(blocks: Iterable[Block]) -> str:
    """The blocks as a Markdown document."""
    texts = (each if isinstance(each, str) else _markdown_table(each) for each in blocks)
    return "\n\n".join(texts) + "\n"


def _markdown_table(table: Table) -> str:
    heading, *rows = ([_MARKUP.sub(r"\\\g<0>", cell) for cell in row] for row in table.rows)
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
