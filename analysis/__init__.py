"""Result tables in; statistics, figures and the report out. `theory` has the closed forms."""

from analysis.results import Results, load

__all__ = ["Results", "load"]
