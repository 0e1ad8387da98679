"""Whatever the bytes, a reader gives valid profiles or an InputError, and stays in its buffer."""

import gzip
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sondebook.archive.soundings import level_lines
from sondebook.archive.soundings.igra import parser as igra_parser
from sondebook.archive.soundings.wyoming import parser as wyoming_parser
from support.damage import SAMPLES, damaged, read_or_refuse


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "72274_2020013112.txt"


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_damaged_files(path, sample, seed):
    read_or_refuse(path, damaged(SAMPLES[sample], seed))


@given(st.binary(), st.sampled_from([bytes, gzip.compress]))
def test_arbitrary_bytes(path, content, pack):
    read_or_refuse(path, pack(content))


class Checked(np.ndarray):
    """An array that refuses a negative index too, as numpy refuses one past the end."""

    def __getitem__(self, index):
        assert not isinstance(index, int | np.integer) or index >= 0
        value = super().__getitem__(index)
        return value.item() if isinstance(value, np.generic) else value


def interpreted(module):
    """A module's kernels as plain Python, where every index is checked."""
    names = dict(vars(module))
    for name, value in vars(module).items():
        function = getattr(value, "py_func", value)
        if isinstance(function, types.FunctionType):
            names[name] = types.FunctionType(function.__code__, names)
    return names


def assert_igra_parser_stays_inside(content):
    names = interpreted(igra_parser)
    kernel = names["_parse"]
    names["_parse"] = lambda text, *outputs: kernel(text.view(Checked), *outputs)
    checked, compiled = names["parse"](content), igra_parser.parse(content)
    for field in ("headers", "values", "is_surface", "faults"):
        np.testing.assert_array_equal(getattr(checked, field), getattr(compiled, field))


def test_the_igra_parser_stays_in_its_buffer_wherever_the_file_ends():
    for end in range(260):
        assert_igra_parser_stays_inside(SAMPLES["igra"][:end])


def test_the_igra_parser_has_room_for_the_densest_files():
    header, level = (line.rstrip() + b"\n" for line in SAMPLES["igra"].splitlines()[:2])
    for content in (header * 50, header + (b"10" + level[2:]) * 200, b"#\n" * 10_050):
        assert_igra_parser_stays_inside(content)


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_the_igra_parser_stays_in_its_buffer_whatever_the_damage(seed):
    assert_igra_parser_stays_inside(damaged(SAMPLES["igra"], seed))


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.lists(st.integers(1, 12), min_size=2, max_size=9))
def test_the_wyoming_parser_stays_in_its_buffer(seed, widths):
    content = damaged(SAMPLES["wyoming"][200:600], seed)
    lines, edges = content.count(b"\n") + 1, np.cumsum([0, *widths])
    text = np.frombuffer(content, np.uint8)
    outputs = np.empty((lines, len(widths))), np.empty(lines, np.int64)
    checked = interpreted(wyoming_parser)["parse_rows"](text.view(Checked), edges, *outputs)
    assert checked == wyoming_parser.parse_rows(text, edges, *outputs)


@given(st.integers(0, 2**32), st.sampled_from(["uadb", "gsd"]))
def test_the_scanner_of_level_lines_stays_in_its_buffer(seed, sample):
    content = damaged(SAMPLES[sample], seed)
    lines, text = content.count(b"\n") + 1, np.frombuffer(content, np.uint8)
    outputs = np.empty(lines + 1, np.int64), np.zeros((lines, 7))
    names = interpreted(level_lines) | {"read_number": interpreted(wyoming_parser)["read_number"]}
    checked = types.FunctionType(level_lines._scan.py_func.__code__, names)
    assert (checked(text.view(Checked), *outputs) == level_lines._scan(text, *outputs)).all()
