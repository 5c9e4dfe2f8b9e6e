import os

import numpy as np
import pytest
from support.weather import write_surface

from emisfact.common.reuse import reused, reusing_results
from emisfact.models.aermod.read.run import read
from emisfact.models.surface_file import read_weather


def test_a_result_is_kept_until_the_outermost_block_ends():
    calls = []
    note = reused(2)(calls.append)
    note("before")
    note("before")
    with reusing_results():
        with reusing_results():
            note("within")
        note("within")
    with reusing_results():
        note("within")
    assert calls == ["before", "before", "within", "within"]


def test_weather_is_read_again_once_its_file_has_changed(tmp_path):
    path = write_surface(tmp_path / "site.sfc", [2.0] * 24, rain={})
    with reusing_results():
        first = read_weather(path)
        assert read_weather(path) is first
        modified = path.stat().st_mtime
        write_surface(path, [3.0] * 24, rain={})
        os.utime(path, (modified, modified + 2))
        assert (first.speed[0], read_weather(path).speed[0]) == (2, 3)


def test_a_field_that_is_no_number_spoils_only_the_rest_of_its_record(tmp_path):
    path = write_surface(tmp_path / "site.sfc", [2.0, 7.0, 4.0], rain={0: 1.5, 1: 2.5})
    path.write_text(path.read_text("utf-8").replace("7.00 270.0", "7.00 *****"), "utf-8")
    weather = read_weather(path)
    assert weather.speed.tolist() == [2, 7, 4]
    np.testing.assert_equal(weather.precipitation, [1.5, np.nan, 0])


@pytest.mark.parametrize(("last_rate", "stops"), [("2.0", []), ("x", ["aermod-hourly-unreadable"])])
def test_runs_that_share_an_hourly_file_are_each_judged_on_their_days(tmp_path, last_rate, stops):
    rates = ["1.0"] * 24 + ["2.0"] * 23 + [last_rate]
    records = (f"SO HOUREMIS 24 1 {n // 24 + 1} {n % 24 + 1} V {r}\n" for n, r in enumerate(rates))
    (tmp_path / "site.emi").write_text("".join(records), "utf-8")

    def run_on(day):
        path = tmp_path / f"{day}.inp"
        path.write_text(
            "SO LOCATION V VOLUME 0 0 0\nSO SRCPARAM V 1 3 4 5\nSO HOUREMIS site.emi V\n"
            f"ME STARTEND 24 1 {day} 24 1 {day}\n",
            "utf-8",
        )
        return read(path)

    def hourly_stops(deck):
        return [stop.code for stop in deck.stops if "hourly" in stop.code]

    with reusing_results():
        first, second = run_on(1), run_on(2)
    assert (hourly_stops(first), hourly_stops(second)[:1]) == ([], stops)
    (emission,) = first.sources[0].emissions.values()
    assert emission.timing.values()[:24].tolist() == [1] * 24
    assert second.sources[0].is_unknown == bool(stops)
