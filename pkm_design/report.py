"""A self-contained HTML report, with its data beside it."""

import base64
import html
import io
import json
import math
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np

from pkm_core.arrays import Array
from pkm_core.files import write_csv, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

Rows: TypeAlias = Sequence[Sequence[object]] | Array

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>
"""


class Report:
    """`values` holds the headline figures, and `tables` every table as a list of rows by name."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.values: dict[str, Any] = {}
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self._body: list[str] = []
        self._data: dict[str, tuple[Sequence[str], Rows]] = {}

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write index.html, data.json, and a CSV file for each table and map. Returns the page."""
        root = Path(folder)
        content = {
            "version": FORMAT_VERSION,
            "title": self.title,
            "values": self.values,
            "tables": self.tables,
        }
        write_whole(root / "data.json", json.dumps(to_builtin(content), indent=1, allow_nan=False))
        for name, (header, rows) in self._data.items():
            write_csv(root / f"{name}.csv", header, to_builtin(rows))
        style, title = (
            resources.files("pkm_design").joinpath("report.css").read_text(),
            html.escape(self.title),
        )
        page = _PAGE.format(title=title, style=style, body="\n".join(self._body))
        write_whole(root / "index.html", page)
        return root / "index.html"

    def _section(self, title: str, *paragraphs: str) -> None:
        self._body.append(f"<h2>{html.escape(title)}</h2>")
        self._text(*paragraphs)

    def _text(self, *paragraphs: str) -> None:
        self._body += [f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs]

    def _table(
        self, name: str, caption: str, header: Sequence[str], rows: Sequence[Sequence[object]]
    ) -> None:
        rows = to_builtin(rows)
        self.tables[name] = [dict(zip(header, row, strict=True)) for row in rows]
        self._attach(name, header, rows)
        numeric = [any(isinstance(row[k], int | float) for row in rows) for k in range(len(header))]

        def line(tag: str, cells: Sequence[object]) -> str:
            marks = [' class="number"' * number for number in numeric]
            return (
                "<tr>"
                + "".join(
                    f"<{tag}{m}>{_cell(c)}</{tag}>" for c, m in zip(cells, marks, strict=True)
                )
                + "</tr>"
            )

        lines = "\n".join([line("th", header), *(line("td", row) for row in rows)])
        self._body.append(
            f'<div class="scroll"><table><caption>{html.escape(caption)}</caption>'
            f"\n{lines}</table></div>"
        )

    def _attach(self, name: str, header: Sequence[str], rows: Rows) -> None:
        self._data[name] = header, rows

    def _figure(self, figure: "Figure", caption: str) -> None:
        image, caption = io.BytesIO(), html.escape(caption)
        figure.savefig(image, format="png", dpi=130)
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        width = round(96 * figure.get_figwidth())
        self._body.append(
            f'<figure><img alt="{caption}" width="{width}" src="{source}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )


@overload
def to_builtin(value: Rows) -> list[list[object]]: ...
@overload
def to_builtin(value: dict[str, Any]) -> dict[str, object]: ...
def to_builtin(value: object) -> object:
    """Convert NumPy's types to Python's, and anything not finite to None."""
    return _to_builtin(value)


def _to_builtin(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _to_builtin(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_builtin(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: object) -> str:
    if isinstance(value, float):
        return (
            f"{value:.0f}"
            if 1e3 <= abs(value) < 1e7
            else f"{0 if abs(value) < 1e-11 else value:.4g}"
        )
    return "–" if value is None else html.escape(str(value))
