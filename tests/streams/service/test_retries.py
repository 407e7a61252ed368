import pytest

from streams.service.retries import deferral_s


def pauses(retry_after_s, patience_s):
    waited = []
    while (pause_s := deferral_s(len(waited), retry_after_s, patience_s)) is not None:
        waited.append(pause_s)
    return waited


@pytest.mark.parametrize(
    ("retry_after_s", "patience_s", "expected"),
    [(None, 0, []), (None, 7, [0.5, 1, 2, 4]), (3, 7, [3, 3, 3]), (600, 120, [600]), (1e9, 120, [3600])],
)
def test_only_its_own_pauses_use_up_an_arrivals_patience_and_a_server_may_lengthen_them(
    retry_after_s, patience_s, expected
):
    assert pauses(retry_after_s, patience_s) == expected
