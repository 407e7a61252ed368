"""Read the objects under an s3:// prefix."""

from collections.abc import Iterator

from storage.errors import InputError
from storage.inputs import s3
from storage.inputs.feeds.feed import Listed
from storage.inputs.settings import InputSettings
from storage.volumes.bucket import bucket_and_key


def files_in_bucket(folder: str, settings: InputSettings) -> Iterator[Listed]:
    """Yield every object under a prefix, at any depth."""
    bucket, prefix = bucket_and_key(folder)
    tokens: list[str] = []
    while True:
        onward = {"ContinuationToken": tokens[-1]} if tokens else {}
        page = s3.call("list_objects_v2", folder, settings, Prefix=prefix, **onward)
        for found in page.get("Contents", ()):
            yield Listed(
                uri=f"s3://{bucket}/{found['Key']}",
                name=found["Key"].rpartition("/")[2],
                stamp=f"{found.get('ETag') or found.get('LastModified')} {found.get('Size')}",
                time=found.get("LastModified"),
            )
        if not page.get("IsTruncated"):
            return
        if (token := page.get("NextContinuationToken")) in (None, *tokens):
            raise InputError(folder, "S3 gave a part of the listing, and no way to the rest")
        tokens.append(token)
