"""The public models. Each reads its data, names its parameters, points at its file of formulas and
says what can go wrong. ``base`` does the rest, and ``result`` has what a fit returns.

A file that ends in ``_tuned`` has quicker versions of a model's formulas, for long tables.
"""
