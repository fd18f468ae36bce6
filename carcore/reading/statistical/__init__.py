"""Formats that store each column's type: SAS, SPSS, Stata, R, Parquet and Dataset-JSON."""
