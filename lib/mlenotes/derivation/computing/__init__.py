"""Stage 3: compute. A ``program`` of NumPy operations gives the ``likelihood`` and EM ``steps``."""
