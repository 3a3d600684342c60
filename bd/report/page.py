"""The report's HTML. All text is escaped here, and nothing is linked."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from matplotlib.figure import Figure

from bd.runfile import SpecLike, load_spec
from bd.runfile.display import entries, html_table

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
canvas { display: block; width: 100%; margin: .3rem 0; background: #f4f8fb; }
.player p { display: flex; gap: 1rem; align-items: center; }
.player button { width: 5rem; padding: .3rem; }
.player input { flex: 1; }
.player output { width: 8rem; }
section { break-inside: avoid; }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem .8rem; }
footer { margin-top: 2rem; color: #5c6670; font-size: .85rem; }
"""


class Chapter(NamedTuple):
    title: str
    paragraphs: Sequence[str]
    figure: Figure | None = None
    markup: str = ""  # the package's own, and never a user's text


def page(
    title: str,
    summary: str,
    warnings: Sequence[str],
    sections: Sequence[Chapter],
    spec: SpecLike | None,
    footer: str,
) -> str:
    notices = "".join(f'<p class="warning">{escape(text)}</p>\n' for text in warnings)
    parameters = f"<h2>Parameters</h2>\n{html_table(entries(load_spec(spec)))}" if spec else ""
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
{parameters}
<footer>{escape(footer)}</footer>
</body>
</html>
"""


def _section(section: Chapter) -> str:
    parts = [f"<h2>{escape(section.title)}</h2>", section.markup]
    if section.figure is not None:
        image = io.BytesIO()
        section.figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        parts.append(f'<img alt="{escape(section.title)}" src="data:image/png;base64,{data}">')
    parts += [f"<p>{escape(text)}</p>" for text in section.paragraphs if text]
    return "<section>\n" + "\n".join(parts) + "\n</section>\n"
