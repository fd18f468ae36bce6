"""Figures. A forest plot is laid out once, in ``forest``, and drawn by Plotly or Matplotlib."""
