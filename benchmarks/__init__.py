"""Calibration and speed studies. Each module prints the figures that docs/ quotes."""
