"""The paper's estimators: least squares from cell summaries, and their variances."""
