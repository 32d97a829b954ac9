"""The engine: from a likelihood's functions to an estimate that can be trusted. It knows no Model.

The way of one fit
    ``estimate`` is handed a ``likelihood``. From each start it runs one of the ``methods``, of
    which the default begins with one of the ``warm_ups``. ``verdict`` judges where a run ended,
    and ``covariance`` gives the standard errors. ``parameters`` and ``layout`` turn a dict of
    parameters into the vector that all these work on, and ``units`` takes it back to the reader's.
Where there may be several maxima
    ``search`` chooses the starts, with ``sampling`` for a long table, and a ``race`` runs them.
    ``notes`` says what was set aside. A model builds its new starts from ``moves``, ``candidates``,
    ``clumps`` and ``levels``, and applies the rules in ``spurious``.
What a model may call on
    ``scaling`` and ``design`` choose working units; ``blocks`` and ``least_squares`` serve long
    tables; ``starts`` and ``components`` serve mixtures; ``separation`` and ``collapse`` find
    the reasons for which a likelihood has no maximum.
"""
