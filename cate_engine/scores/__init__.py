"""The first stage: from a study to one doubly robust score a row."""
