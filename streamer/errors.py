"""Errors that a user can act on. The command line prints them without a traceback."""


class StreamerError(Exception):
    """A source, a setting or stored state cannot be used. The message names the cause and the remedy.

    It is the one error to catch. Where a setting is wrong, it is a `ValueError` too.

    Examples
    --------
    >>> import streamer
    >>> try:
    ...     streamer.Settings(horizons=[0])
    ... except streamer.StreamerError as error:
    ...     print(error)
    a horizon must be above 0, not 0
    """


class UsageError(StreamerError, ValueError):
    """An option or a setting is wrong."""


class PipeClosedError(StreamerError):
    """Whoever read the output has had enough, as `head` does. It ends the run quietly."""


def missing_extra(task: str, extra: str) -> StreamerError:
    """The error for a `task`, such as `writing Parquet`, whose library is not installed."""
    return StreamerError(f"{task} needs an extra: pip install 'streamer-forecast[{extra}]'")
