"""The one error that the command line reports without a traceback."""


class BenchError(Exception):
    pass
