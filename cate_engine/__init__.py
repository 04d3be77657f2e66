"""Conditional average treatment effects with uniform confidence bands."""
