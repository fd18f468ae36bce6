"""The paper's estimators: least squares from cell summaries, and their variances.

``cells`` summarises the patients, ``fits`` solves for the slopes, and ``robust`` or
``paper_variance`` gives the variance. ``regressions`` puts those together as an ``Effect``.
"""
