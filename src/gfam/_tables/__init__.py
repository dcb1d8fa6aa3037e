"""Rows of results, and their layouts as text, Markdown, HTML and LaTeX."""
