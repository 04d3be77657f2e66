"""Taking a result away: the analysis file, the report, the numbers and the script."""
