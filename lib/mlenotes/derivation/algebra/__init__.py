"""Stage 2: do the algebra.

``branches`` takes each class's ``logs`` and integrates out a ``conjugate`` latent variable.
``domain`` finds the parameter space, ``separation`` and ``blocks`` make the M-step, and ``labels``
finds the classes that can be exchanged.
"""
