"""A model as a fit to data: how sure its parameters are, and what curve they describe.

| file | job |
|---|---|
| `residuals.py` | reads the objective as a weighted sum of powers of residuals, if it is one |
| `quadratic_forms.py` | the residuals and their weights in `r @ W @ r` |
| `definitions.py` | the formula behind a name, be it declared or stated by a constraint |
| `null_space.py` | the directions that the active constraints and bounds leave free |
| `information.py` | the information matrix along them, from the Jacobian or from the Hessian |
| `standard_errors.py` | its inverse, by the names in the model |
| `curves.py` | the data, the fitted curve and the regressor, for a picture |
"""
