"""The second stage: from scores to values on a grid, with their sampling noise."""
