"""The HTML report: what goes on its pages, their templates and their style."""
