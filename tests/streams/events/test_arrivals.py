import base64
import json
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import quote_plus

import pytest
from hypothesis import given
from hypothesis import strategies as st

from storage.errors import InputError
from storage.store.dead_letters import DeadLetters
from storage.store.outbox import Message
from streams.events.announcements import announcement_in
from streams.events.arrivals import Arrival, arrivals_in
from streams.events.messages import arrival_message
from streams.transport.wire import headers_of, message_from
from tests.support.granules import Contents
from tests.support.pipeline import Pipeline

S3 = {
    "Records": [
        {"eventName": "ObjectCreated:Put", "s3": {"bucket": {"name": "b"}, "object": {"key": "a+b%2B.nc", "size": 9}}}
    ]
}
WIS2 = {
    "type": "Feature",
    "properties": {"integrity": {"method": "sha3-256", "value": base64.b64encode(b"\x01\xff").decode()}},
    "links": [
        {"rel": "via", "href": "https://x.example/about"},
        {"rel": "canonical", "href": "https://x.example/g", "length": 4},
    ],
}
FIELDS = ["uri", "uid", "type", "size", "checksum", "Records", "s3", "Message", "Body", "detail", "object", "key"]
FIELDS += ["links", "rel", "dataset", "properties"]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                [
                    "uri",
                    "uid",
                    "type",
                    "size",
                    "checksum",
                    "Records",
                    "s3",
                    "Message",
                    "Body",
                    "detail",
                    "object",
                    "key",
                    "links",
                    "rel",
                    "dataset",
                    "properties",
                ]
            ),
            inner,
        )
    ),
)


def record(key, value, headers, offset=0):
    return SimpleNamespace(topic="t", partition=0, offset=offset, timestamp=0, key=key, value=value, headers=headers)


def read(body):
    return arrivals_in(
        replace(arrival_message("x"), body=body if isinstance(body, bytes) else json.dumps(body).encode())
    )


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ({"uri": "/a.nc", "note": "ignored"}, [Arrival(uri="/a.nc")]),
        (S3, [Arrival(uri="s3://b/a b+.nc", size=9)]),
        ({"Type": "Notification", "Message": json.dumps(S3)}, [Arrival(uri="s3://b/a b+.nc", size=9)]),
        ({"Records": [S3["Records"][0] | {"eventName": "s3:ObjectRemoved:Delete"}]}, []),
        ({"Event": "s3:TestEvent"}, []),
        ({"detail-type": "Object Deleted", "detail": S3["Records"][0]["s3"]}, []),
        (
            WIS2 | {"properties": {"integrity": {"method": "sha512", "value": "A2" * 64}}},
            [Arrival(uri="https://x.example/g", size=4, checksum="sha512:" + "A2" * 64)],
        ),
        (b'pytroll://sst del u@h 2026-04-23T06:00:00 v1.01 application/json {"uri": "/a", "uid": "a"}', []),
        (b"pytroll://heartbeat/x beat u@h 2026-04-23T06:00:00 v1.01", []),
        (b'pytroll://s file u@h 2026-04-23T06:00 v1.01 application/json {"uri": "ssh://h/d/a"}', [Arrival(uri="/d/a")]),
        ({"uri": "file://host/d/a", "uid": "a"}, [Arrival(uri="/d/a")]),
        (WIS2, [Arrival(uri="https://x.example/g", size=4, checksum="sha3_256:01ff")]),
        (
            b'pytroll://sst file u@h 2026-04-23T06:00:00 v1.01 application/json {"uri": "/a", "uid": "a"}',
            [Arrival(uri="/a")],
        ),
        ({"dataset": [{"uri": "/a", "uid": "a"}, {"uri": "/b", "uid": "b"}]}, [Arrival(uri="/a"), Arrival(uri="/b")]),
    ],
)
def test_other_systems_messages_are_understood(body, expected):
    assert read(body) == expected


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
)
def test_any_uri_in_any_encoding_with_windows_line_ends_reads_back(uri, encoding):
    text = json.dumps({"uri": uri}, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    assert read(text.encode(encoding)) == [Arrival(uri=uri)]


ENVELOPES = {
    "SNS": lambda notice: {"Type": "Notification", "Message": json.dumps(notice)},
    "SQS": lambda notice: {"MessageId": "1", "Body": json.dumps(notice)},
    "SQS's reply": lambda notice: {"Messages": [{"Body": json.dumps(notice)}]},
    "Lambda from SQS": lambda notice: {"Records": [{"body": json.dumps(notice)}]},
    "Lambda from SNS": lambda notice: {"Records": [{"Sns": {"Message": json.dumps(notice)}}]},
}


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0/"), max_size=20),
    st.sampled_from([".nc", ".nc4", ".nc.md5", ".nc.json", "/", "_$folder$"]),
    st.booleans(),
    st.lists(st.sampled_from(sorted(ENVELOPES)), max_size=3),
)
def test_a_buckets_notice_in_any_envelopes_names_its_granule_and_no_sidecar(name, suffix, by_eventbridge, envelopes):
    key = f"sst/g{name}{suffix}"
    event = {"bucket": {"name": "b"}, "object": {"key": quote_plus(key, safe="/")}}
    notice = {"detail-type": "Object Created", "detail": event} if by_eventbridge else {"Records": [{"s3": event}]}
    for envelope in envelopes:
        notice = ENVELOPES[envelope](notice)
    assert read(notice) == ([Arrival(uri=f"s3://b/{key}")] if suffix in (".nc", ".nc4") else [])


@given(JSON | st.text().map(lambda text: f"pytroll://{text}".encode()) | st.binary() | st.just(b"[" * 100_000))
def test_anything_else_is_an_input_error_and_never_a_crash(body):
    try:
        assert all(found.uri for found in read(body))
    except InputError as error:
        assert "is not an arrival" in str(error)


@given(
    st.dictionaries(
        st.sampled_from(["ce_id", "ce_time", "ce_arrived", "ce_attempt", "ce_type"]), st.binary(max_size=30)
    ),
    st.binary(),
)
def test_any_record_becomes_a_message_that_can_be_stored_and_sent_again(headers, body):
    message = message_from("granules.arrived", record(b"\xff", body, headers))
    assert message.id.replace("-", "").isalnum()
    assert Message.from_json(json.loads(json.dumps(message.to_json()))) == message
    assert message_from(message.topic, record(b"", body, headers_of(message), offset=7)).id == message.id


@pytest.mark.parametrize(
    "forged",
    [{"seafront:name": "20250615/../../x"}, {"seafront:tile": "r99c00"}, {"seafront:nights": ["2025-06-15/.."]}],
)
def test_a_product_event_cannot_steer_a_path(forged):
    properties = {"seafront:product": "l3u", "seafront:name": "20250615T080000-NPP"} | forged
    with pytest.raises(InputError, match="is not a product event"):
        announcement_in(replace(arrival_message("x"), body=json.dumps({"properties": properties}).encode()))


def test_a_files_attributes_cannot_steer_a_path(night, tmp_path):
    file = Contents.of(night[0])
    file.attributes |= {"platform": "../../../x\n" + "y" * 999, "sensor": "/etc", "processing_level": "../"}
    pipeline = Pipeline(tmp_path / "store").feed(file.save(tmp_path / "in.nc"), close="all")
    assert not list(DeadLetters(pipeline.volume))
    assert [entry.name[:-17] for entry in pipeline.volume.entries("l2")] == ["20250615T080000-XYYYYYYYYYYYYYYY-ETC-L2"]
