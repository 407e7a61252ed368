"""How inputs are reached, and how feeds are followed."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import SecretStr


@dataclass(frozen=True, kw_only=True)
class InputSettings:
    """How inputs are reached, and how feeds are followed."""

    presets: Path | None = None
    """A TOML file of further presets for feeds."""
    poll_s: float = 300.0
    """How often `serve` looks at each feed."""
    first_hours: float = 24.0
    """How far back `serve` begins, on a feed that is new to the store."""
    revisit_hours: float = 48.0
    """How long a folder is watched for files that come late, or change."""
    catch_up_days: float = 14.0
    """The longest outage that is made good, and how long a file that fails is tried."""
    silent_hours: float = 26.0
    """A feed with nothing new for this long is silent, unless its preset gives another limit."""
    max_listing_bytes: int = 32 << 20
    """The largest listing of a feed that is read."""
    downloads_at_once: int = 4
    """How many files this host fetches from one server at once."""

    s3_endpoint: str | None = None
    """The S3 endpoint of inputs, if it is not the store's."""
    s3_region: str | None = None
    """The S3 region of inputs."""
    s3_profile: str | None = None
    """The AWS profile with which inputs are read."""
    s3_access_key: SecretStr | None = None
    """The access key with which inputs are read, if they have their own."""
    s3_secret_key: SecretStr | None = None
    """The secret that goes with that key."""

    cmr_url: str = "https://cmr.earthdata.nasa.gov"
    """The address of NASA's Common Metadata Repository (CMR)."""
    earthdata_url: str = "https://urs.earthdata.nasa.gov"
    """The address of NASA's Earthdata login."""
    earthdata_archives: tuple[str, ...] = (
        "https://archive.podaac.earthdata.nasa.gov/",
        "https://obdaac-tea.earthdatacloud.nasa.gov/",
    )
    """Where CMR's links may lead. These alone are sent the Earthdata token."""

    def __post_init__(self) -> None:
        for name in ("poll_s", "revisit_hours", "catch_up_days", "silent_hours", "max_listing_bytes"):
            if not 0 < getattr(self, name) < float("inf"):
                raise ValueError(f"{name} must be positive")
        if max(self.first_hours / 24, self.revisit_hours / 24, self.catch_up_days) > 3650 or not self.first_hours >= 0:
            raise ValueError("a feed looks back from 0 to 3650 days")
        if not 1 <= self.downloads_at_once <= 64:
            raise ValueError("downloads_at_once must be from 1 to 64")
        if (self.s3_access_key is None) != (self.s3_secret_key is None):
            raise ValueError("s3_access_key and s3_secret_key go together")
        addresses = (self.cmr_url, self.earthdata_url, *self.earthdata_archives, self.s3_endpoint or "https://")
        if not all(address.startswith(("https://", "http://")) for address in addresses):
            raise ValueError("cmr_url, earthdata_url, earthdata_archives and s3_endpoint must begin with https://")
