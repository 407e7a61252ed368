"""Logs on standard error, as text or as JSON."""

import json
import logging
import sys
from datetime import UTC, datetime

_OWN_LOGGERS = ("seafront", "storage", "streams")
_DETAILS = ("granule", "stage", "seconds", "latency_s")


def configure_logging(log_format: str) -> None:
    """Send Seafront's logs to standard error as "text" or "json", and quieten the libraries."""
    handler = _CurrentStderr()
    handler.setFormatter(_Json() if log_format == "json" else _Text())
    # The Kafka clients log every retry as an error; the service says once what it means.
    logging.basicConfig(level=logging.CRITICAL, handlers=[handler], force=True)
    for name in ("faust", "streams.transport.faust_app", "streams.transport.faust_driver"):
        logging.getLogger(name).setLevel(logging.ERROR)
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)


def log_only_problems() -> None:
    """Limit Seafront's logs to warnings and errors."""
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(logging.WARNING)


class _CurrentStderr(logging.Handler):
    """A handler that looks up `sys.stderr` for each record, because a progress bar swaps it to print above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        return f"{datetime.fromtimestamp(record.created, UTC):%Y-%m-%dT%H:%M:%SZ} {level}{record.message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "granule": None,
        } | {name: getattr(record, name) for name in _DETAILS if hasattr(record, name)}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)
