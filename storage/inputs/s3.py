"""Call S3 for inputs, which may lie in an open bucket, or behind other keys and another endpoint than the store."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import boto3
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    NoCredentialsError,
    ParamValidationError,
    ProfileNotFound,
    ReadTimeoutError,
)
from urllib3.exceptions import HTTPError

from storage.errors import InputError, UnavailableError
from storage.inputs import deadlines
from storage.inputs.settings import InputSettings
from storage.inputs.web import DeniedError, MissingError, TimedOutError, user_agent
from storage.volumes.bucket import bucket_and_key

_WHOEVER_ASKS = ("NoSuchBucket", "InvalidRange")
"""The error codes that a signed request would get too."""

_signs_first: dict[tuple[InputSettings, str], bool] = {}
"""Whether each bucket's last successful request was signed."""


def call(operation: str, uri: str, settings: InputSettings, **arguments: Any) -> Any:
    """Call an operation on the bucket of `uri`, signed or unsigned as the bucket requires.

    Unless keys are set for inputs, unsigned is tried first: an open bucket then needs no search for credentials.
    """
    bucket = bucket_and_key(uri)[0]
    has_own_keys = bool(settings.s3_profile or settings.s3_access_key)
    first = _signs_first.get((settings, bucket), has_own_keys)
    refusals: dict[bool, DeniedError] = {}
    for signed in (first, not first):
        try:
            # The usual keys, and their session token, are the store's, and must not reach another endpoint.
            if signed and settings.s3_endpoint and not has_own_keys:
                raise DeniedError(uri, "inputs.s3_endpoint has no inputs.s3_profile or inputs.s3_access_key")
            with reporting_faults(uri):
                environment = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
                ask = partial(getattr(_client(settings, signed, environment), operation), Bucket=bucket, **arguments)
                answer = deadlines.in_own_thread(ask).result(2 * deadlines.DEADLINE_S)
        except DeniedError as error:
            if error.cause.endswith(_WHOEVER_ASKS):
                raise
            refusals[signed] = error
        else:
            _signs_first[settings, bucket] = signed
            return answer
    unsigned, with_keys = refusals[False].cause, refusals[True].cause
    raise DeniedError(uri, unsigned if unsigned == with_keys else f"unsigned, {unsigned}; signed, {with_keys}")


@contextmanager
def reporting_faults(uri: str) -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        raise _failure(uri, error.response) from None
    except NoCredentialsError:
        raise DeniedError(uri, "there are no AWS keys") from None
    except ProfileNotFound as error:
        raise InputError(uri, str(error)) from None
    except ParamValidationError:
        raise InputError(uri, "is a malformed address") from None
    except (TimeoutError, ReadTimeoutError):
        raise TimedOutError(uri, "timed out: S3 is silent or too slow") from None
    except (BotoCoreError, HTTPError) as error:
        raise UnavailableError(uri, f"cannot be downloaded: S3: {error}") from None


def _failure(uri: str, answer: Any) -> InputError:
    # Only the code: the full answer can quote the access key.
    code, details = answer.get("Error", {}).get("Code"), answer.get("ResponseMetadata", {})
    status, cause = details.get("HTTPStatusCode", 500), f"S3 answered {code}"
    if code in ("NoSuchKey", "404"):
        return MissingError(uri, cause)
    if status in (408, 429) or status >= 500:
        wait = details.get("HTTPHeaders", {}).get("retry-after", "")
        return UnavailableError(uri, cause, float(wait) if wait.isdecimal() else None)
    return DeniedError(uri, cause)


@cache
def _client(settings: InputSettings, signed: bool, _environment: tuple[tuple[str, str], ...]) -> Any:
    """A client that does not retry, because its callers do."""
    config = Config(
        connect_timeout=5,
        read_timeout=deadlines.DEADLINE_S,
        retries={"mode": "standard", "total_max_attempts": 1},
        signature_version=None if signed else UNSIGNED,
        user_agent_extra=user_agent(),
    )
    access_key, secret_key = (
        key and key.get_secret_value() for key in (settings.s3_access_key, settings.s3_secret_key)
    )
    session = boto3.session.Session(access_key, secret_key, profile_name=settings.s3_profile)
    return session.client("s3", endpoint_url=settings.s3_endpoint, region_name=settings.s3_region, config=config)
