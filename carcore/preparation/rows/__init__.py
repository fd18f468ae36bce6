"""Which rows are kept, whose they are, and what became of every patient."""
