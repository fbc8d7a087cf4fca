"""Solutions and analyses, for people and for programs.

| file | job |
|---|---|
| `page.py` | lines and tables, which a terminal, a pipe or `web/` can show |
| `solution.py`, `inspection.py` | a solve, and a check, as a page |
| `sensitivity.py`, `sweep.py`, `multistart.py` | each analysis as a table, and as rows |
| `standard_errors.py` | those of a fit, with their correlations |
| `export.py`, `files.py`, `rows.py` | JSON and CSV, written so that nothing is lost |
| `frames.py` | the same rows as pandas tables |
| `log.py`, `final_table.py` | the log of 1980 |
| `formulas/`, `explain/`, `notebook.py` | typeset formulas, in documents and in Jupyter |
| `picture_data/` | what a picture shows |
| `plots/`, `web/` | pictures by matplotlib, and the HTML report |
| `text_plots.py`, `text_canvas.py` | pictures for a terminal |
"""
