"""The estimators, on arrays with a leading batch axis. One analysis is a batch of one.

An ``engine.Engine`` takes a ``batch.TrialBatch`` and gives an ``effect.Effect``. Each family of
models has a folder: ``linear``, ``glm``, ``survival``, ``repeated`` and ``learned``.

Shapes use B trials, n patients, K strata, A arms (0 is control), p covariate columns and
q regressors. docs/methods.md gives the formulas.
"""
