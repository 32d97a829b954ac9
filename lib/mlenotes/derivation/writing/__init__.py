"""Stage 5: write the ``report`` on a ``page``, in the signs of ``notation``."""
