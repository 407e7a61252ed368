"""The ways in which work fails: an invalid input, a cause that may pass, and a job that was overtaken."""


class InputError(Exception):
    """A file or message that can never be processed as it is. Its text is one line: the name, then the cause."""

    def __init__(self, name: object, cause: str) -> None:
        super().__init__(str(name), one_line(cause))
        self.name, self.cause = str(name), one_line(cause)

    def __str__(self) -> str:
        return f"{one_line(self.name)}: {self.cause}"


class UnavailableError(InputError):
    """An input that cannot be had just now, and may be there later."""

    def __init__(self, name: object, cause: str, retry_after_s: float | None = None) -> None:
        super().__init__(name, cause)
        self.retry_after_s = retry_after_s
        """How long its server asked us to wait."""


class RefusedError(InputError):
    """The broker will never take a message, however often it is sent."""


class SettingsError(InputError):
    """A setting that is unknown or impossible. Its name is where the setting came from."""


class RetriableError(Exception):
    """A job failed for a cause that may pass, such as a full disk or a store that does not answer."""


class SupersededError(Exception):
    """Another worker moved on while this job stalled, so the job must start afresh."""


class FormatError(ValueError):
    """A cause found deep in a reader, which does not know the file's name."""


class CutOffError(FormatError):
    """The file ends early, as it does while it is still being written."""


def one_line(text: str, limit: int = 1000) -> str:
    """Text from a file, made safe for a log line or a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:limit])


def is_utf8(name: str) -> bool:
    """Whether a name from the file system was valid UTF-8. Python holds any other byte as a lone surrogate."""
    return name.encode(errors="ignore").decode() == name
