"""Presenting models and results: terminal, LaTeX, Markdown, HTML and plots."""
