"""The run files of real samples that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def examples() -> dict[str, Path]:
    """By name. A wheel carries the repository's `runs/*.toml` inside the package."""
    folder = _PACKAGE / "runs" if (_PACKAGE / "runs").is_dir() else _PACKAGE.parent / "runs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def description(path: Path) -> str:
    """The file's opening comment line."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")
