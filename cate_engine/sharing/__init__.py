"""Analysis files, reports and exports."""
