"""The Share page, and the way back from an analysis file."""
