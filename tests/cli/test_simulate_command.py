import tomllib

import pytest
import typer
from typer.testing import CliRunner

from sondebook.cli.simulate import simulate
from sondebook.core.errors import InputError


def command(*arguments):
    app = typer.Typer()
    app.command()(simulate)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_options_change_a_preset_and_the_saved_settings_remake_the_network(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    said = command("--out", first, "--preset", "stormy", "--stations", 1, "--years", 1, "--seed", 0)
    assert "from 1997 to 1997" in said
    saved = tomllib.loads((first / "network.toml").read_text())["network"]
    assert (saved["seed"], saved["stations"], saved["correlation_shape"]) == (0, 1, "exponential")
    command("--out", second, "--config", first / "network.toml")
    name = "ZZXSIM00001-data.txt.gz"
    assert (first / name).read_bytes() == (second / name).read_bytes()


def test_bad_options_are_refused_before_anything_is_written(tmp_path):
    (tmp_path / "typed.toml").write_text("[network]\nbreak_kelvins = 1\n")
    for cause, options in {
        "choose from default": ["--preset", "windy"],
        "years must be": ["--years", 0],
        "fit on land": ["--stations", 9000],
        "did you mean break_kelvin": ["--config", tmp_path / "typed.toml"],
    }.items():
        with pytest.raises(InputError, match=cause):
            command("--out", tmp_path / "out", *options)
    assert not (tmp_path / "out").exists()
