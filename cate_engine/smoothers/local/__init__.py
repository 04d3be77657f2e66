"""Local polynomial regression, computed from sums on a lattice of bins."""
