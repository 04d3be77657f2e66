"""From estimates to bands, p-values and tests."""
