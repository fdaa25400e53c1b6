"""The HTML report: one file that works offline. Its script only adds ways to look at what is there."""

from bnp.report.html.page import render

__all__ = ["render"]
