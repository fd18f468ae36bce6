"""Estimators whose adjustment is chosen from the data.

``adaptive`` averages the fits of ``ridge``. ``held_out`` subtracts what ``lasso`` and ``trees``
predict for the patients of a ``sample``.
"""
