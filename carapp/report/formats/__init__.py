"""A renderer for each format of the report."""
