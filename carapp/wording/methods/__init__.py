"""The methods in prose, for a manuscript or an analysis plan."""
