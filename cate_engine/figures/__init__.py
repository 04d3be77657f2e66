"""From results to Plotly figures and sentences."""
