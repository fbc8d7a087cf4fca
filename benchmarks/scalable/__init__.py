"""Models of any size, written once for apw78 and once for each peer."""

MODELS = ("control", "grid", "network", "fit")
FURTHER_FITS = ("logistic", "simulation")  # solved beside CasADi, and left out of the mean
