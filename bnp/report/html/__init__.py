"""The HTML report: one file that works offline. Its script only adds selecting, zooming, sorting and filtering."""

from bnp.report.html.page import render

__all__ = ["render"]
