"""Figures. Each takes `ax=` and returns the Axes that it drew on; none changes a global style."""
