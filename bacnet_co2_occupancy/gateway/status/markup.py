"""The frame and the small parts of a page. Arguments are text unless their names end in _html."""

from collections.abc import Iterable, Sequence
from html import escape

from ...estimation.signals import Parameter
from ...report.page import render

STYLE = render("style.css")


def html_page(title: str, body_html: str, head_html: str = "") -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        # Without an icon of its own, a browser asks the server for one.
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>{head_html}'
        f"<style>\n{STYLE}</style></head>\n<body><main>\n{body_html}\n</main></body></html>\n"
    )


def html_table(headings: Sequence[str], rows_html: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows_html)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{table}</div>'


def tiles(figures: Iterable[tuple[str, str, str]]) -> str:
    """Headline figures, each as its label, its value and a remark."""
    items = (
        f"<div><dt>{escape(label)}</dt>"
        f"<dd>{escape(value)}<small>{escape(remark)}</small></dd></div>"
        for label, value, remark in figures
    )
    return f'<dl class="tiles">{"".join(items)}</dl>'


def parameter_table(parameters: Iterable[Parameter]) -> str:
    def cells(parameter: Parameter) -> tuple[str, str, str]:
        meaning = parameter.meaning[:1].upper() + parameter.meaning[1:]
        tone = " good" if parameter.status == "learnt" else ""
        return (
            f"{escape(meaning)}<code>{escape(parameter.key)}</code>",
            f"{float(f'{parameter.value:.3g}'):zg}",
            f'<span class="badge{tone}">{escape(parameter.status)}</span>',
        )

    return html_table(("Parameter", "Value", "Source"), map(cells, parameters))
