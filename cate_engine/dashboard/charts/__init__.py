"""The Curve and Heatmap pages."""
