"""A run and its analyses on one self-contained HTML page."""

from bd.report.contents import write_report

__all__ = ["write_report"]
