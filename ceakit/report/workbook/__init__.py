"""A model as an Excel workbook of live formulas."""

from ceakit.report.workbook.export import rehearse, workbook

__all__ = ["rehearse", "workbook"]
