"""Generated scripts that redo or check an analysis."""
