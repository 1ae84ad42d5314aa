"""The four forms of a report: the page, LaTeX, CSV and the terminal. Each loops over the same parts."""
