"""Rows of text cells, from a text file or a sheet: their header, body and totals."""
