"""The ways in which the page's process turns a request down."""


class NoFrameError(LookupError):
    """The store has nothing under a name."""


class BadRequestError(ValueError):
    """An argument makes no sense or asks for too much, which only the page's process could tell."""
