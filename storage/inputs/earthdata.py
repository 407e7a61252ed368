"""Log in to NASA's Earthdata, by the conventions that its other clients follow."""

import json
import os
import re
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

from storage.errors import InputError, UnavailableError
from storage.inputs.locations import Access, InputRoots, is_under
from storage.inputs.logins import Login, Password, netrc_password
from storage.inputs.settings import InputSettings
from storage.inputs.web import LoginError, requested, whole_body

_TOKEN = re.compile(r"[!-~]+")
_REMEMBER_S = 600.0

_answers: dict[tuple[str, Password], tuple[float, str | LoginError]] = {}
"""When each password was last tried, and its token or refusal, since repeating a wrong one locks the account."""


@dataclass(frozen=True)
class EarthdataLogin(Login):
    """A bearer token: `EARTHDATA_TOKEN`, or else the one that the login service gives for a password."""

    url: str
    """The address of the login service."""

    @property
    def is_set_up(self) -> bool:
        return bool(_given_token() or self._password())

    def authorization(self) -> str | None:
        if token := _given_token():
            if not _TOKEN.fullmatch(token):
                raise LoginError("EARTHDATA_TOKEN", "holds characters that no token has")
            return f"Bearer {token}"
        password = self._password()
        return f"Bearer {self._token_for(password)}" if password else None

    def advice(self) -> str:
        if _given_token():
            return "EARTHDATA_TOKEN was refused, and may have expired"
        if self._password():
            return "the Earthdata password is right, so the account may not be approved for this collection"
        return (
            "set EARTHDATA_TOKEN, or EARTHDATA_USERNAME and EARTHDATA_PASSWORD, "
            f"or add {urlsplit(self.url).hostname} to ~/.netrc"
        )

    def renew(self) -> bool:
        password = None if _given_token() else self._password()
        if password is None or not isinstance(_answers.get((self.url, password), (0, None))[1], str):
            return False
        del _answers[self.url, password]
        return True

    def is_login_page(self, address: str) -> bool:
        return is_under(address, f"{self.url.rstrip('/')}/oauth")

    def _password(self) -> Password | None:
        user, password = (os.environ.get(f"EARTHDATA_{name}") for name in ("USERNAME", "PASSWORD"))
        return Password(user, password) if user and password else netrc_password(urlsplit(self.url).hostname or "")

    def _token_for(self, password: Password) -> str:
        asked_s, answer = _answers.get((self.url, password), (0.0, None))
        if answer is None or (isinstance(answer, LoginError) and time.monotonic() - asked_s > _REMEMBER_S):
            try:
                answer = self._ask_for_token(password)
            except LoginError:
                answer = LoginError(self.url, "Earthdata refused the user name and the password")
            _answers[self.url, password] = time.monotonic(), answer
        if isinstance(answer, LoginError):
            raise answer.with_traceback(None)
        return answer

    def _ask_for_token(self, password: Password) -> str:
        address = f"{self.url.rstrip('/')}/api/users/find_or_create_token"
        try:
            with requested(address, InputRoots((), feeds=(Access(address, password),)), method="POST") as reply:
                token = json.loads(whole_body(reply, address, 1 << 20))["access_token"]
        except (ValueError, KeyError, TypeError):
            token = None
        except UnavailableError as error:  # a 404 here must not pass for a missing granule
            raise UnavailableError(address, f"cannot log in: {error.cause}", error.retry_after_s) from None
        if not (isinstance(token, str) and _TOKEN.fullmatch(token)):
            raise InputError(address, "answered with no token")
        return token


def archive_access(settings: InputSettings) -> tuple[Access, ...]:
    """How NASA's archives are reached."""
    login = EarthdataLogin(settings.earthdata_url)
    return tuple(Access(root, login, redirects_anywhere=True) for root in settings.earthdata_archives)


def _given_token() -> str:
    return os.environ.get("EARTHDATA_TOKEN", "").strip()
