import sys

import matplotlib
import pytest

from sondebook.archive.download.presets import TUCSON, fetch_preset
from sondebook.book.source import open_book
from sondebook.cli.app import main
from support import igra_server
from support.igra_server import ERROR_PAGE, LIST, whole_record

server = igra_server.server


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run a command against an address, for its exit status and all that it prints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run(words, url):
        monkeypatch.setattr(sys, "argv", ["sondebook", *words.split(), "--base-url", url])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code, "".join(capsys.readouterr())

    return run


def test_stations_searches_the_servers_list_and_later_the_saved_one(command, server, no_network):
    status, text = command("stations tucson", no_network)
    assert status == 2 and "no network" in text
    for url in (server.url, no_network):
        status, text = command("stations --country Germany --years 1970-2000", url)
        assert status == 0 and "LINDENBERG" in text and "found: 1" in text
        assert ("saved earlier" in text) == (url == no_network)


def test_stations_reads_a_local_list(command, no_network, tmp_path):
    (tmp_path / LIST).write_bytes(igra_server.station_list())
    status, text = command(f"stations --list {LIST} --box 30,35,-120,-100 --csv", no_network)
    assert (status, text.splitlines()[1]) == (0, f"{TUCSON},TUCSON,AZ,32,-111,100,1960,2025,40000")
    status, text = command(f"stations --list {LIST} --country Germany", no_network)
    assert status == 2 and "FIPS" in text


def test_fetch_downloads_once(command, server, tmp_path):
    assert "3 downloaded" in command("fetch 72274 --out here", server.url)[1]
    status, text = command("fetch 72274 --out here", server.url)
    assert status == 0 and "3 unchanged" in text and "sondebook run here" in text
    assert (tmp_path / f"here/{TUCSON}-data.txt.zip").read_bytes() == igra_server.zipped(TUCSON)


def test_fetch_takes_year_to_date_names_from_the_listing(command, server, tmp_path):
    status, text = command("fetch tucson lindenberg --year-to-date --no-history", server.url)
    assert status == 1 and "GMM00010393: no year-to-date file" in text
    names = {path.name for path in (tmp_path / "data/igra").iterdir()}
    assert names == {".downloads", LIST, f"{TUCSON}-data-beg2025.txt.zip"}


def test_one_failure_is_named_and_the_rest_arrive(command, server):
    server.faults[whole_record(TUCSON)].append(503)
    server.faults["history/igra2-metadata.txt"].append(ERROR_PAGE)
    status, text = command("fetch tucson lindenberg --retries 0", server.url)
    assert status == 1 and "2 failed, 2 downloaded" in text
    assert "503" in text and "igra2-metadata.txt: a web page" in text


def test_the_book_takes_a_preset_that_the_command_fetched(command, server, no_network, tmp_path):
    assert command("fetch --preset papers --out here", server.url)[0] == 0
    assert len(list(fetch_preset("papers", tmp_path / "here", no_network).glob("*.zip"))) == 24


def test_the_book_downloads_the_papers_stations_and_their_history(server, monkeypatch, tmp_path):
    monkeypatch.setenv("SONDEBOOK_BASE_URL", server.url)
    monkeypatch.setenv("SONDEBOOK_DATA", "igra:papers")
    monkeypatch.setenv("SONDEBOOK_WORK", str(tmp_path))
    with matplotlib.rc_context():
        book = open_book()
    assert len(book.stations) == 24 and not book.simulated
    assert book.has("network") and book.has("history")
    assert set(book.history["station"]) == {TUCSON}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fetch", "give either"),
        ("fetch tucson --preset all", "give either"),
        ("fetch --preset some", "papers, all"),
        ("fetch tuscon", "TUCSON"),
        ("fetch tucson --years 1900", "no station matches"),
        ("fetch tucson --connections 50", "1 to 8"),
        ("fetch tucson --timeout 0", "time-out"),
    ],
)
def test_unusable_options_end_with_status_2(command, server, words, message):
    status, text = command(words, server.url)
    assert status == 2 and message in text


def test_an_error_page_is_never_taken_for_the_list(command, server, tmp_path):
    server.faults[LIST].append(ERROR_PAGE)
    status, text = command("fetch tucson --retries 0 --out here", server.url)
    assert status == 2 and "web page" in text
    assert not (tmp_path / "here" / LIST).exists()
