"""Try a listing or a download again after a failure that may soon pass."""

from collections.abc import Callable
from typing import TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from storage.errors import UnavailableError
from storage.inputs.locations import without_secrets
from storage.inputs.rate_limits import begin_pause, pause_left_s

T = TypeVar("T")

BACKOFF = wait_exponential(multiplier=0.5)
_TRIES = 4


def with_retries(action: Callable[[], T], uri: str, *, patience_s: float) -> T:
    """Call an action that asks the server of `uri`, up to four times, waiting `patience_s` at most in all.

    Only a plain `UnavailableError` is retried: its subclasses, such as a timeout, would not pass in seconds.
    """

    def attempt() -> T:
        if left_s := pause_left_s(uri):
            raise UnavailableError(without_secrets(uri), f"the server asked for a pause of {left_s:.0f} s more", left_s)
        try:
            return action()
        except UnavailableError as error:
            if error.retry_after_s and type(error) is UnavailableError:
                begin_pause(uri, error.retry_after_s)
            raise

    def is_out_of_patience(state: RetryCallState) -> bool:
        return state.idle_for + state.upcoming_sleep > patience_s

    return Retrying(
        retry=retry_if_exception(lambda error: type(error) is UnavailableError),
        wait=lambda state: pause_left_s(uri) or BACKOFF(state),
        stop=lambda state: stop_after_attempt(_TRIES)(state) or is_out_of_patience(state),
        reraise=True,
    )(attempt)
