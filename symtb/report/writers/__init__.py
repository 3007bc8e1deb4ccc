"""A document as terminal text, LaTeX, PDF, HTML or Markdown."""
