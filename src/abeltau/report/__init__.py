"""Text, tables, figures and pages of results."""

from abeltau.report.figures import save_solution_figure, save_study_figure
from abeltau.report.latex import to_latex
from abeltau.report.page import to_html
from abeltau.report.tables import to_csv
from abeltau.report.text import as_text

__all__ = ["as_text", "save_solution_figure", "save_study_figure", "to_csv", "to_html", "to_latex"]
