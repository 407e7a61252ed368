"""A volume in an S3 bucket. The endpoint and credentials come from the usual AWS variables and files."""

import base64
import hashlib
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from storage.volumes.volume import Entry

_DELETE_BATCH = 1000


class Bucket:
    """A `Volume` under an s3:// prefix."""

    def __init__(self, uri: str) -> None:
        self._bucket, prefix = bucket_and_key(uri)
        self._prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""

    def uri(self, key: str = "") -> str:
        return f"s3://{self._bucket}/{self._prefix}{key}".removesuffix("/")

    def read(self, key: str) -> bytes | None:
        try:
            return b"".join(self._blocks(key))
        except FileNotFoundError:
            return None

    def write(self, key: str, data: bytes) -> None:
        with _s3() as client:
            client.put_object(Bucket=self._bucket, Key=self._prefix + key, Body=data)

    def write_tree(self, prefix: str, files: Iterable[tuple[str, bytes]]) -> None:
        """Replace the files under `prefix` one by one, once all are ready, because S3 cannot rename."""
        ready = {f"{prefix}/{key}": data for key, data in files}
        for key, data in ready.items():
            self.write(key, data)
        self._delete_all([entry.key for entry in self.entries(prefix) if entry.key not in ready])

    def put(self, key: str, path: Path) -> None:
        with _s3() as client:
            client.upload_file(str(path), self._bucket, self._prefix + key)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with TemporaryDirectory(prefix="seafront-") as folder:
            yield Path(folder)

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        with self.scratch() as folder:
            with (folder / "copy").open("wb") as file:
                file.writelines(self._blocks(key))
            yield folder / "copy"

    def entries(self, prefix: str) -> list[Entry]:
        return [
            Entry(found["Key"].removeprefix(self._prefix), found["Size"], found["LastModified"].timestamp())
            for found in self._list(prefix, "Contents")
        ]

    def folders(self, prefix: str) -> list[str]:
        return sorted(found["Prefix"].split("/")[-2] for found in self._list(prefix, "CommonPrefixes", Delimiter="/"))

    def delete(self, key: str) -> None:
        with _s3() as client:
            client.delete_object(Bucket=self._bucket, Key=self._prefix + key)

    def delete_tree(self, prefix: str) -> None:
        self._delete_all([entry.key for entry in self.entries(prefix)])

    def now_s(self) -> float:
        """This host's time, because S3 refuses every request of a host whose clock is 15 minutes off."""
        return time.time()

    def sweep_scratch(self, older_than_s: float) -> None:
        """Do nothing, because scratch is in the host's temporary folder, which the host clears."""

    def _blocks(self, key: str) -> Iterator[bytes]:
        with _s3() as client:
            yield from client.get_object(Bucket=self._bucket, Key=self._prefix + key)["Body"].iter_chunks(1 << 20)

    def _list(self, prefix: str, part: str, **options: str) -> list[Any]:
        with _s3() as client:
            under = self._prefix + (f"{prefix}/" if prefix else "")
            pages = client.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix=under, **options)
            return [found for page in pages for found in page.get(part, ())]

    def _delete_all(self, keys: list[str]) -> None:
        with _s3() as client:
            for start in range(0, len(keys), _DELETE_BATCH):
                objects = [{"Key": self._prefix + key} for key in keys[start : start + _DELETE_BATCH]]
                if failed := client.delete_objects(Bucket=self._bucket, Delete={"Objects": objects}).get("Errors"):
                    raise OSError(f"S3: cannot delete {failed[0]['Key']}: {failed[0]['Code']}")


def bucket_and_key(uri: str) -> tuple[str, str]:
    bucket, _, key = uri[len("s3://") :].partition("/")
    return bucket, key


@contextmanager
def _s3() -> Iterator[Any]:
    try:
        yield _client(tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))))
    except ClientError as error:
        # Only the code: the full answer can quote the access key.
        code = error.response.get("Error", {}).get("Code")
        raise (FileNotFoundError if code in ("NoSuchKey", "404") else OSError)(f"S3 answered {code}") from None
    except (BotoCoreError, Boto3Error) as error:
        raise OSError(f"S3: {error}") from None


@cache
def _client(_environment: tuple[tuple[str, str], ...]) -> Any:
    """An S3 client that gives up soon, because the service does its own retrying."""
    config = Config(connect_timeout=5, read_timeout=30, retries={"mode": "standard", "max_attempts": 2})
    client = boto3.session.Session().client("s3", config=config)
    client.meta.events.register("before-sign.s3.DeleteObjects", _add_md5)
    return client


def _add_md5(request: Any, **_: object) -> None:
    """Add the header that boto3 no longer sends, and without which older MinIO refuses to delete."""
    if "Content-MD5" not in request.headers:
        digest = hashlib.md5(request.body, usedforsecurity=False).digest()
        request.headers["Content-MD5"] = base64.b64encode(digest).decode()
