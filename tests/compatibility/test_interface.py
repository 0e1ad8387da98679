"""Every released module, import, parameter, flag and setting is still there."""

import inspect
import json
import pkgutil
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import sondebook
from sondebook.cli.app import app
from support.released import INTERFACES
from support.soundings import igra_sounding

PACKAGE = Path(sondebook.__file__).parent
# The latest release's word counts for a name that both have: it offers all that the first did.
INTERFACE = {
    key: sorted({*first, *latest}) if isinstance(first, list) else first | latest
    for key in INTERFACES[0]
    for first, latest in [(INTERFACES[0][key], INTERFACES[-1][key])]
}
# In a new process, since a module warns only when it is first imported.
IMPORT_EACH = """
import importlib, json, sys, warnings
heard = {}
for name in sys.argv[1:]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        importlib.import_module(name)
    heard[name] = [f"{w.category.__name__} in {w.filename}: {w.message}" for w in caught]
print(json.dumps(heard))
"""


def is_in_place(module):
    path = PACKAGE.parent.joinpath(*module.split("."))
    return (path / "__init__.py").is_file() or path.with_suffix(".py").is_file()


def test_every_module_imports_and_one_that_moved_warns_its_caller():
    command = [sys.executable, "-c", IMPORT_EACH, *INTERFACE["modules"]]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    for module, heard in json.loads(outcome.stdout).items():
        ours = [line for line in heard if ": sondebook." in line]
        if is_in_place(module):
            assert ours == [], module
        else:
            assert any(f"DeprecationWarning in <string>: {module} " in w for w in ours), module


def test_the_module_that_the_manual_ran_as_a_script_still_runs(monkeypatch):
    run_module, started = runpy.run_module, []
    monkeypatch.setattr(runpy, "run_module", lambda *given: started.append(given))  # it is slow
    with pytest.deprecated_call():
        run_module("sondebook.stats.critical_simulation", run_name="__main__")
    assert started == [("sondebook.methods.dai.detection.critical_simulation", None, "__main__")]


@pytest.mark.filterwarnings("ignore:sondebook.:DeprecationWarning")
def test_every_import_that_the_manual_showed_works():
    for name in INTERFACE["imports"]:
        exec("from {} import {}".format(*name.split(":")), {})


@pytest.mark.filterwarnings("ignore:sondebook.:DeprecationWarning")
@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_a_function_takes_its_arguments_in_their_places_with_their_defaults(name):
    now = list(inspect.signature(pkgutil.resolve_name(name)).parameters.values())
    added = {parameter.name: parameter for parameter in now}
    for place, (argument, kind, default) in enumerate(INTERFACE["signatures"][name]):
        parameter = added.pop(argument)
        assert kind == "KEYWORD_ONLY" or (now[place], parameter.kind.name) == (parameter, kind)
        assert default in ("", repr(parameter.default)), argument
    assert all(parameter.default is not parameter.empty for parameter in added.values())


@pytest.mark.parametrize("name", INTERFACE["commands"])
def test_a_command_has_its_flags(name):
    options = typer.main.get_command(app).commands[name].params
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert set(INTERFACE["commands"][name]) <= flags


@pytest.mark.parametrize("settings", [each["settings"] for each in INTERFACES])
def test_every_setting_is_accepted_at_its_released_default(tmp_path, settings):
    (tmp_path / "one.txt").write_text(igra_sounding())
    assert sum(map(len, settings.values())) > 180
    assert sondebook.read(tmp_path / "one.txt", config=settings).sizes["time"] == 1
