"""The report's HTML. All text is escaped here, and nothing is linked."""

import base64
import io
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from matplotlib.figure import Figure

_DPI = 160
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232a; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; overflow-wrap: anywhere; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae0; }
img { display: block; max-width: 100%; margin: auto; }
pre { font-size: .85rem; white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f6f8;
      padding: .8rem; }
table { border-collapse: collapse; font-size: .9rem; }
th, td { text-align: left; vertical-align: top; padding: .1rem 1.5rem .1rem 0; }
th { font-weight: 500; }
td { overflow-wrap: anywhere; }
section { break-inside: avoid; }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem .8rem; }
footer { margin-top: 2rem; color: #5c6670; font-size: .85rem; }
"""


class Chapter(NamedTuple):
    title: str
    paragraphs: Sequence[str]
    figure: Figure | None = None


def page(
    title: str,
    summary: str,
    warnings: Sequence[str],
    sections: Sequence[Chapter],
    parameters: Mapping[str, Any],
    footer: str,
) -> str:
    notices = "".join(f'<p class="warning">{escape(text)}</p>\n' for text in warnings)
    rows = "".join(
        f"<tr><th>{escape(key)}</th><td>{escape(value)}</td></tr>\n"
        for key, value in _entries(parameters)
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<pre>{escape(summary)}</pre>
<h2>Warnings</h2>
{notices or "<p>None.</p>"}
{"".join(map(_section, sections))}
<h2>Parameters</h2>
<p>The run file as it was used, in SI units.</p>
<table>
{rows}</table>
<footer>{escape(footer)}</footer>
</body>
</html>
"""


def _section(section: Chapter) -> str:
    parts = [f"<h2>{escape(section.title)}</h2>"]
    if section.figure is not None:
        image = io.BytesIO()
        section.figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        parts.append(f'<img alt="{escape(section.title)}" src="data:image/png;base64,{data}">')
    parts += [f"<p>{escape(text)}</p>" for text in section.paragraphs if text]
    return "<section>\n" + "\n".join(parts) + "\n</section>\n"


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, with long lists cut short."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, reprlib.repr(value) if isinstance(value, list) else str(value)
