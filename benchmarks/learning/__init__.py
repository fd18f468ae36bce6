"""The adaptive and learned estimators."""
