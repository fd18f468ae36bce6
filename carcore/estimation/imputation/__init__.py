"""Conditional-mean imputation after intercurrent events: docs/intercurrent.md."""
