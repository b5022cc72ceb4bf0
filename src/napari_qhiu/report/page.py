"""HTML pieces. Every function here escapes the text that it is given."""

import re
from collections.abc import Collection, Iterable
from functools import partial
from html import escape
from textwrap import shorten

from ..core.digest import Digest, summed_up
from .tables import Table, printable

Figures = dict[str, bytes]
"""SVG, by name."""

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #22262b; background: #fff; max-width: 1000px;
       margin: 0 auto; padding: 16px 24px 48px; overflow-wrap: break-word }
h1 { margin-bottom: 0 }
h2 { margin-top: 2em; border-bottom: 1px solid #d9dcdf }
h2, h3 { break-after: avoid }
h3 { margin: 1.4em 0 .3em; font-size: 1em }
nav a { margin-right: 1em; color: #1f6fc4; white-space: nowrap }
figure { margin: 1em 0; break-inside: avoid }
svg { width: 100%; height: auto; display: block }
figcaption, .note { color: #555b62; font-size: 13px }
.warning { background: #fff6e0; border-left: 4px solid #e0a100; padding: 6px 12px; margin: 6px 0 }
.warning p { margin: 2px 0 }
.table { overflow-x: auto; margin: .8em 0 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 3px 16px 3px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e8ea;
         white-space: nowrap }
td.prose { white-space: normal; min-width: 24em }
summary { cursor: pointer; color: #1f6fc4; font-size: 13px }
.warning summary { color: inherit; font-size: inherit }
@media print { nav { display: none } }
"""
# A longer warning shows only its beginning, in letters, until it is opened.
_LONGEST_WARNING, _BEGINNING = 400, 100
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def element(tag: str, content: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{escape(printable(content))}</{tag}>"


def paragraphs(texts: Iterable[str], style: str = "") -> str:
    return "".join(element("p", text, style) for text in texts if text)


def warnings(texts: Iterable[str]) -> str:
    """One line a kind, which opens to the warnings that it stands for."""
    markup = "".join(map(_warning, summed_up(texts)))
    return markup and f'<div class="warning">{markup}</div>'


def _warning(digest: Digest) -> str:
    line = digest.line
    if len(line) > _LONGEST_WARNING:
        line = shorten(line, _BEGINNING, placeholder=" …")
    elif not digest.details:
        return paragraphs([line])
    return folded(line, paragraphs(digest.details or [digest.line]))


def table(content: Table, prose: Collection[str] = ("meaning", "note")) -> str:
    """Only the columns that hold `prose` wrap."""
    head = "".join(element("th", name) for name in content.header)
    styles = ["prose" * (name in prose) for name in content.header]
    rows = "".join(f"<tr>{''.join(map(partial(element, 'td'), row, styles))}</tr>" for row in content.shown())
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'


def folded(title: str, markup: str) -> str:
    return f"<details>{element('summary', title)}{markup}</details>"


def long_table(title: str, content: Table, *, fold: bool) -> str:
    return folded(title, table(content)) if fold else table(content)


def figure(svg: bytes, caption: str = "") -> str:
    markup = svg.decode()
    # Inside HTML the prologue and namespaces are not needed, and the groups' ids would repeat.
    start = markup.index("<svg")
    end = markup.index(">", start)
    opening = re.sub(r' xmlns(:xlink)?="[^"]*"', "", markup[start:end])
    body = re.sub(r"\s*\n\s*", " ", re.sub(r'<g id="[^"]*"', "<g", markup[end:]))
    return f"<figure>{opening}{body}{element('figcaption', caption) if caption else ''}</figure>"


def document(title: str, subtitle: str, sections: dict[str, str]) -> str:
    """Return the whole page. Sections without content are left out."""
    present = [
        (re.sub(r"\W+", "-", name.lower()), name, markup) for name, markup in sections.items() if markup
    ]
    links = " ".join(f'<a href="#{anchor}">{escape(name)}</a>' for anchor, name, _ in present)
    body = "\n".join(
        f'<section id="{anchor}">{element("h2", name)}\n{markup}</section>'
        for anchor, name, markup in present
    )
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{element('title', f'{title}: {subtitle}')}<style>{_STYLE}</style></head>\n"
        f"<body>{element('h1', title)}{element('p', subtitle, 'note')}"
        f"<nav>{links}</nav>\n{body}\n</body></html>\n"
    )
