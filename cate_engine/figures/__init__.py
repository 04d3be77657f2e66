"""Results as Plotly figures that stand alone, and the sentences that go with them."""
