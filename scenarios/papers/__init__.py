"""The result figures of the three papers, computed from their formulas and by simulation.

Each paper has a module that describes its figures. `reproduce` computes and writes them.
"""

from scenarios.papers.writing import PAPERS, reproduce

__all__ = ["PAPERS", "reproduce"]
