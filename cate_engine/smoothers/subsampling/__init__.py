"""What the forest and the two nearest-neighbour smoothers share."""
