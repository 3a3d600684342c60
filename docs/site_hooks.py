"""What the site adds to these Markdown pages: the README, the reference and typeset equations."""

import html
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import bd
from bd.cli import build_app

ROOT = Path(__file__).parents[1]
PACKAGES = ("", "analysis", "ewdls", "forces", "export", "report")


def on_files(files: Any, config: Any) -> None:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    for path in (ROOT / "LICENSE", ROOT / "CITATION.cff", *ROOT.glob("runs/*.[pt]*")):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.name == "reference":
        markdown = "\n\n".join([markdown, *_commands(), *_objects()])
    return markdown.replace("](../", "](")


def on_page_content(content: str, **_: Any) -> str:
    """As MathML, which a browser typesets with no script and no network."""

    def typeset(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    pattern = r'(?s)<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>'
    return re.sub(pattern, typeset, content)


def _commands() -> Iterator[str]:
    yield "## Commands"
    app: Any = typer.main.get_command(build_app())
    for name, command in app.commands.items():
        context = typer.Context(command, info_name=f"bd {name}", terminal_width=96)
        yield f"### bd {name}\n\n```text\n{command.get_help(context)}\n```"


def _objects() -> Iterator[str]:
    for package in PACKAGES:
        module = getattr(bd, package) if package else bd
        yield f"## {module.__name__}"
        for name in module.__all__:
            if not inspect.ismodule(found := getattr(module, name)):
                yield from _entry("###", f"{module.__name__}.{name}", found)


def _entry(heading: str, name: str, found: Any) -> Iterator[str]:
    yield f"{heading} {name}"
    if not (inspect.isclass(found) and issubclass(found, BaseException)):
        call = textwrap.fill(
            name.rpartition(".")[2] + _signature(found), 76, subsequent_indent="    "
        )
        yield f"```python\n{call}\n```"
    yield from map(_paragraph, (inspect.getdoc(found) or "").split("\n\n"))
    for key in vars(found) if inspect.isclass(found) else ():
        member = getattr(found, key, None)
        if key[0] != "_" and inspect.isroutine(member) and ">>>" in (member.__doc__ or ""):
            yield from _entry("####", f"{name}.{key}", member)


def _signature(found: Any) -> str:
    """With no annotations: the text gives each argument's shape and unit."""
    signature = inspect.signature(found)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in signature.parameters.items()
        if name != "self" and name[0] != "_"
    ]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _paragraph(text: str) -> str:
    if text.lstrip().startswith(">>>"):
        return f"```pycon\n{inspect.cleandoc(text)}\n```"
    if text.startswith("    "):
        return text
    text = re.sub(r"(?m)^ +", "", text).replace("*", r"\*").replace("](", r"]\(")
    text = re.sub(r"`[^`]*`|<", lambda found: found[0] if found[0] != "<" else "&lt;", text)
    return re.sub(r"(?m)^([a-z_]+(?:, [a-z_]+)*): ", r"\n- `\1`: ", text)
