"""Stage 1: read the arguments of ``derive``, and turn conditions on the data into indicators."""
