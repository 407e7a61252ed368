"""Credentials for the servers of feeds. No secret is ever part of a `repr` or an error."""

import base64
import netrc
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from storage.errors import InputError


class Login(ABC):
    """A way to log in. It is used only for addresses under the root that it was set up for."""

    @abstractmethod
    def authorization(self) -> str | None:
        """The `Authorization` header, or None if there is nothing to log in with."""

    @abstractmethod
    def advice(self) -> str:
        """What the user can do about a refusal."""

    def renew(self) -> bool:
        """Forget a token that was refused, and return whether another can be had."""
        return False

    def is_login_page(self, address: str) -> bool:
        """Whether a redirect to this address means that the login was refused."""
        return False


@dataclass(frozen=True)
class Password(Login):
    """HTTP's Basic login."""

    user: str = field(repr=False)
    password: str = field(repr=False)

    def authorization(self) -> str:
        return "Basic " + base64.b64encode(f"{self.user}:{self.password}".encode(errors="surrogateescape")).decode()

    def advice(self) -> str:
        return "check the user name and the password"


def netrc_password(host: str) -> Password | None:
    """The netrc entry for exactly this host. A `default` entry is ignored, or any host would be sent its password."""
    path = Path(os.environ.get("NETRC") or "~/.netrc").expanduser()
    try:
        entry = netrc.netrc(path).hosts.get(host)
    except FileNotFoundError:
        return None
    except (OSError, netrc.NetrcParseError, UnicodeError) as error:
        # Not the parser's own words, which quote the file.
        raise InputError(path, f"cannot be read as a netrc file: {getattr(error, 'strerror', 'bad syntax')}") from None
    return Password(entry[0], entry[2]) if entry else None
