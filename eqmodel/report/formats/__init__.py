"""A document, and its rendering as text, Markdown, LaTeX, HTML and JSON."""
