"""The Data page: opening a file, and correcting how it was read."""
