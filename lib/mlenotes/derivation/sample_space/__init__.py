"""Stage 4: find the ``outcomes`` over which the density adds up to one.

``normalisation`` searches for them at some ``trials``, allowing for ``censoring``. It adds up by
``quadrature`` or, over several variables, by ``importance`` sampling.
"""
