"""Click, save, run, and see the dataset change."""

import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import sondebook
from support import runs
from support.browser import opened
from support.charts import choose, listed, on_series
from support.stepped_stations import STEP_KELVIN, stepped_run, stepped_stations


def copied_run(base, method, folder):
    return shutil.copytree(stepped_run(base, method).folder, folder / "my results")


def save(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    page.fill("#downloads", str(folder))
    return path


def save_and_run(page, folder):
    path = save(page, folder)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#copy")
    page.locator("#copy", has_text="Copied").wait_for()
    program, *arguments = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    outcome = runs.sondebook(*arguments, "--workers", 1)
    assert (program, outcome.status) == ("sondebook", 0), outcome.stderr
    page.reload()
    page.locator("#plot").wait_for()
    return pd.read_csv(path, dtype=str)


def added(folder, station, year):
    data = runs.load(folder / "stations" / f"{station}.nc").sel(pressure=850, time=str(year))
    return float((data["air_temperature"] - data["air_temperature_raw"]).mean())


def test_two_rounds_by_mouse_change_the_dataset_and_spare_the_other_station(
    browser, base, tmp_path
):
    out = copied_run(base, "joint", tmp_path)
    assert added(out, "99001", 2001) == pytest.approx(STEP_KELVIN, abs=0.2)
    with opened(browser, out / "report.html") as page:
        choose(page, "Northfield")
        assert page.is_hidden("#review")
        page.mouse.click(*on_series(page, 2004.42))
        page.get_by_role("button", name="Reject").click()
        page.mouse.click(*on_series(page, 2008))
        decided = {("2004-06-01", "rejected"), ("2008-01-01", "added")}
        assert decided <= set(listed(page))
        page.reload()
        page.locator("#plot").wait_for()
        assert decided <= set(listed(page))
        assert "2 changes at 1 station" in page.inner_text("#review-state")

        save_and_run(page, tmp_path)
        # The rejected step is gone from the adjustment, in which the period's drift may remain.
        assert abs(added(out, "99001", 2003) - added(out, "99001", 2005)) < 0.1
        assert added(out, "99002", 2001) == pytest.approx(STEP_KELVIN, abs=0.2)
        assert {("2004-06-01", "rejected"), ("2008-01-01", "forced")} <= set(listed(page))
        assert page.is_hidden("#review")

        choose(page, "Southfield")
        page.mouse.move(*on_series(page, 2003.165))
        page.mouse.down()
        page.mouse.move(*on_series(page, 2001.5), steps=3)
        page.mouse.up()
        assert ("2001-07-01", "moved") in listed(page)
        assert len(save_and_run(page, tmp_path)) == 4  # with the first round's two rows
    breaks = sondebook.open_run(out).breaks
    assert breaks["date"].astype(str).tolist() == ["2008-01-01", "2001-07-01"]


def test_the_keyboard_alone_can_add_move_reject_and_undo(browser, base, tmp_path):
    with opened(browser, stepped_run(base, "dai").folder / "report.html") as page:
        choose(page, "Southfield")
        page.focus("#evidence-choice")

        def press(keys):
            for key in keys.split():
                page.keyboard.press(key)

        press("Tab Tab Home Shift+ArrowRight ArrowRight")
        assert page.inner_text("#plot-readout").startswith("2001-03: ")
        press("Enter")
        assert listed(page)[:2] == [("2001-03-01", "added"), ("2003-03-01", "found")]
        press("n r")
        assert listed(page)[1] == ("2003-03-01", "rejected")
        press("u Shift+ArrowLeft m")
        assert listed(page)[1] == ("2002-03-01", "moved")
        press("p Delete")
        assert listed(page)[0] == ("2002-03-01", "moved")

        page.locator("#breaks button").first.press("Enter")
        page.fill("#break-date", "2002-03-17")
        page.press("#break-date", "Enter")
        saved = pd.read_csv(save(page, tmp_path), dtype=str)
        assert saved[["station", "date", "action", "level"]].to_numpy().tolist() == [
            ["99002", "2002-03-17T00:00:00", "force", "upper air"],
            ["99002", "2003-03-01T00:00:00", "forbid", "upper air"],
        ]
        first_command = page.inner_text("#command")
        page.click("#keep" if page.is_visible("#keep") else "#decide")
        assert "Not saved yet" in page.inner_text("#review-state")
        assert page.inner_text("#command") != first_command  # so an older file is never taken
        page.click("#discard")
        page.reload()
        page.locator("#plot").wait_for()
        assert {state for _, state in listed(page)} == {"found"}


def test_a_break_is_rejected_at_its_own_level_or_at_all(browser, base):
    with opened(browser, stepped_run(base, "snht").folder / "report.html") as page:
        page.click("#decide")
        assert sorted(state for _, state in listed(page)) == ["found", "rejected"]
        page.select_option("#scope", label="everything")
        assert [state for _, state in listed(page)] == ["rejected", "rejected"]


def test_a_run_from_a_plain_list_is_reviewed_into_a_plain_list(browser, base, tmp_path):
    out, given = copied_run(base, "snht", tmp_path), tmp_path / "list.csv"
    given.write_text("station,date\n99001,2004-06-01\n99001,2009-01-01\n99002,2007-01-01\nA,2001\n")
    sondebook.run(stepped_stations(base), out, "snht", breaks=given)
    with opened(browser, out / "report.html") as page:
        choose(page, "Northfield")
        page.locator("#breaks tr", has_text="2009-01-01").click()
        page.click("#decide")
        saved = save_and_run(page, tmp_path)
    assert "action" not in saved
    assert saved["station"].tolist() == ["99001", "99002", "A"]  # even one not in this run
    dates = sondebook.open_run(out).breaks["date"]
    np.testing.assert_array_equal(dates, np.array(["2004-06-01", "2007-01-01"], "M8[s]"))


def test_a_browser_that_stores_nothing_still_reviews_and_says_so(browser, base):
    with opened(browser, stepped_run(base, "snht").folder / "report.html") as page:
        page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
        page.click("#decide")
        assert "cannot keep" in page.inner_text("#review-state")
