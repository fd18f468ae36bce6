"""Estimators whose adjustment is chosen from the data: ridge, lasso and trees."""
