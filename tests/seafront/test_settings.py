import json

import pytest

from seafront import InputError, Settings, load_settings
from seafront.settings.loading import setting_types
from seafront.settings.retired import RETIRED
from tests.support.commands import seafront

TOML = 'store = "données"\nworkers = 2\nport = 1\n\n[spt]\nmin_segment_px = 150\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_flags_beat_variables_and_variables_beat_the_file(encoding, line_end, tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_bytes(TOML.replace("\n", line_end).encode(encoding))
    for name, value in {"WORKERS": "3", "PORT": "2", "SPT__FLOOD_PX": "4", "STAGES": "mask, grid"}.items():
        monkeypatch.setenv(f"SEAFRONT_{name}", value)
    settings = load_settings(tmp_path / "s.toml", {"port": 3})
    assert (settings.store, settings.workers, settings.port, settings.stages) == ("données", 3, 3, ("mask", "grid"))
    assert (settings.spt.min_segment_px, settings.spt.flood_px, settings.spt.opening_px) == (150, 4, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[spt]\nmin_segment = 1", "unknown setting spt.min_segment; did you mean spt.min_segment_px?"),
        ("workers = 0", "workers: Input should be greater than or equal to 1"),
        ("[fronts]\nsnra_rows = 4", "fronts: snra_rows must be odd"),
        ('[producer]\nrdac = "../x"', "rdac may hold only"),
        ("store = ", "is not TOML"),
    ],
)
def test_a_wrong_setting_names_its_file_and_the_cause(text, cause, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError) as error:
        load_settings(tmp_path / "s.toml")
    assert error.value.name == str(tmp_path / "s.toml")
    assert cause in error.value.cause


def test_an_unknown_variable_is_an_error(monkeypatch):
    monkeypatch.setenv("SEAFRONT_STOER", "x")
    with pytest.raises(InputError, match="SEAFRONT_STOER: unknown setting stoer; did you mean store"):
        load_settings()


def test_a_password_is_not_shown():
    assert "hush" not in repr(load_settings(overrides={"kafka.password": "hush"}))


@pytest.mark.parametrize("key", RETIRED)
def test_a_retired_key_is_accepted_with_a_warning_from_every_source(key, tmp_path, monkeypatch):
    section, _, name = key.partition(".")
    (tmp_path / "s.toml").write_text(f"{key} = 3")

    def from_a_variable():
        monkeypatch.setenv(f"SEAFRONT_{key.upper().replace('.', '__')}", "3")
        return load_settings()

    assert key not in setting_types()
    for load in (
        lambda: load_settings(tmp_path / "s.toml"),
        lambda: load_settings(overrides={key: "3"}),
        lambda: Settings(**{section: {name: 3} if name else 3}),
        from_a_variable,
    ):
        with pytest.warns(FutureWarning, match=f"{key} is retired"):
            assert load() == Settings()


def test_a_command_logs_a_retired_key_once_in_the_format_of_its_log():
    done = seafront("settings", "port", "--set", "spt.witness_window_px=3", "--set", "log_format=json")
    assert json.loads(done.stderr)["message"].startswith("spt.witness_window_px is retired")
