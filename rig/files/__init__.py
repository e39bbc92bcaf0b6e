"""One reader for users' logs, as people and instruments really save them.

``reader`` takes bytes through ``text`` and one of the ``forms`` to a grid, which ``columns`` makes into a
``table`` by what its ``cells`` say. From a table, ``channels`` picks the columns of a plan, and ``studies``
those of a statistic.
"""
