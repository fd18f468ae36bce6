"""Realistic trials on which an interval can fail: is it right, or is the result cautioned?

    python -m benchmarks.hard_trials [MODULE ...]

Each module here that has a list ``CASES`` adds its rows to the table in docs/validation.md. Naming
modules reruns those alone, and keeps the other rows. A new estimator adds a module of its own.
"""
