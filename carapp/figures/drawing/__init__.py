"""Plotly and Matplotlib, which draw the forests and charts that are laid out elsewhere."""
