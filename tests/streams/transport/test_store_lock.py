"""The lock of a store in a bucket, which is a lease."""

import json
import time

import pytest

from storage.errors import InputError
from storage.volumes.bucket import Bucket
from streams.transport.store_lock import lock_holder, locking


@pytest.fixture
def bucket(s3):
    return Bucket(f"s3://{s3.bucket}/sst")


def lease_of_another_host(bucket, age_s):
    lease = {"host": "elsewhere", "token": "0" * 32, "renewed_s": time.time() - age_s}
    bucket.write("service.lease", json.dumps(lease).encode())


def test_another_hosts_lease_holds_until_it_is_no_longer_renewed(bucket):
    lease_of_another_host(bucket, age_s=20)
    with pytest.raises(InputError, match="is in use by another service on elsewhere"), locking(bucket):
        pass
    assert lock_holder(bucket) == "elsewhere"
    lease_of_another_host(bucket, age_s=100)
    assert lock_holder(bucket) is None
    with locking(bucket):
        assert lock_holder(bucket) not in (None, "elsewhere")
    assert lock_holder(bucket) is None


def test_a_service_that_has_lost_its_lease_is_told_and_leaves_the_new_one(bucket):
    with locking(bucket) as renew:
        lease_of_another_host(bucket, age_s=0)
        with pytest.raises(InputError, match="is in use"):
            renew()
    assert lock_holder(bucket) == "elsewhere"
