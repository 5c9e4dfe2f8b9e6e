"""Measured hourly data. All of it is illustrative."""

import datetime as dt
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import aermod
from support.files import STACK, problems
from support.weather import FIRST_DAY, write_surface

import emisfact
from emisfact.inputs.formats import delimited
from emisfact.inputs.table import long_table

GRAMS_A_SECOND = 453.59237 / 3600  # in a pound an hour
HOURS = [dt.datetime(2024, 1, 1) + dt.timedelta(hours=n) for n in range(48)]
STATED = {"clock": "standard", "hour": "start"}


@pytest.fixture(params=["whole", "streamed"])
def make(request, tmp_path, monkeypatch):
    """A project of two days from the text of a series, read in each of the two ways."""
    if request.param == "streamed":
        monkeypatch.setattr(long_table, "_LONG_BYTES", 0)
        monkeypatch.setattr(delimited, "_HEAD_BYTES", 600)
        monkeypatch.setattr(delimited, "_ROWS_AT_ONCE", 17)
        monkeypatch.setattr(delimited, "_BLOCK_BYTES", 300)

    def project(lines, options=STATED, groups=("B1",), first_day=FIRST_DAY, **settings):
        data = lines if isinstance(lines, bytes) else encoded(lines, "utf-8")
        (tmp_path / "series.csv").write_bytes(data)
        return emisfact.make_project(
            crs="EPSG:26913",
            surface_file=write_surface(tmp_path / "site.sfc", [4] * 48, first_day=first_day),
            series={"file": tmp_path / "series.csv"} | options,
            sources=pd.DataFrame([{"id": f"S{g}", "group": g} | STACK for g in groups]),
            **settings,
        )

    return project


def table(cell=lambda n: n, hours=HOURS, heading="NOx (g/s)"):
    return [
        f"emitter,date,hour,{heading}",
        *(f"B1,{t:%Y-%m-%d},{t.hour},{cell(n)}" for n, t in enumerate(hours)),
    ]


def encoded(lines, encoding):
    return ("\n".join(lines) + "\n").encode(encoding)


def rates(project, pollutant="NOx", source=0):
    return project.hourly_rates().sel(pollutant=pollutant)[source].to_numpy()


def test_a_series_needs_no_inventory_or_activity(make, tmp_path):
    project = make(table())
    np.testing.assert_allclose(rates(project), range(48))
    assert not project.warnings
    assert emisfact.build_project(project, tmp_path / "out", only=["aermod", "calpuff7"]).passed


@pytest.mark.parametrize(
    ("heading", "stamp", "hour"),
    [
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}", "end"),
        ("Date,Time", lambda t: f"{t:%d %b %Y},{t:%H:%M}", "start"),
        ("timestamp", lambda t: f"{t + dt.timedelta(hours=1):%Y-%m-%dT%H:%M:%S}", "end"),
        ("year,month,day,hour", lambda t: f"{t:%y},{t.month},{t.day},{t.hour + 1}", "end"),
    ],
)
def test_ways_to_name_an_hour(make, heading, stamp, hour):
    lines = [f"emitter,{heading},NOx (lb)", *(f"B1,{stamp(t)},{n}" for n, t in enumerate(HOURS))]
    found = rates(make(lines, STATED | {"hour": hour}))
    np.testing.assert_allclose(found, np.arange(48) * GRAMS_A_SECOND)


def test_the_order_of_day_and_month_may_show_only_late_in_the_table(make):
    hours = [HOURS[0] + dt.timedelta(hours=n) for n in range(13 * 24)]
    lines = ["emitter,time,NOx (g/s)", *(f"B1,{t:%d/%m/%Y %H:%M},{n}" for n, t in enumerate(hours))]
    np.testing.assert_allclose(rates(make(lines)), range(48))


def test_units_in_a_row_of_their_own(make):
    heading, *lines = table(heading="NOx")
    found = rates(make([heading, ",,,lb/hr", *lines]))
    np.testing.assert_allclose(found, np.arange(48) * GRAMS_A_SECOND)


def test_a_series_in_utc(make):
    later = [t + dt.timedelta(hours=7) for t in HOURS]
    project = make(table(hours=later), STATED | {"clock": "utc"}, timezone="America/Denver")
    np.testing.assert_allclose(rates(project), range(48))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("hour", ["start", "end"])
@pytest.mark.parametrize("first_day", [dt.date(2024, 3, 9), dt.date(2024, 11, 2)])
def test_a_series_on_the_local_clock_across_its_changes(make, first_day, hour, order):
    start = pd.Timestamp(first_day, tz="Etc/GMT+7") + pd.Timedelta(hours=int(hour == "end"))
    local = pd.date_range(start, periods=48, freq="h").tz_convert("America/Denver")
    options = {"clock": "local", "hour": hour}
    heading, *lines = table(hours=local)
    project = make(
        [heading, *lines[::order]], options, first_day=first_day, timezone="America/Denver"
    )
    np.testing.assert_allclose(rates(project), range(48))


@pytest.mark.parametrize("order", [1, -1])
def test_hours_ending_with_the_second_one_repeated_in_autumn(make, order):
    named = [("02", hour) for hour in range(1, 25)] + [("03", h) for h in (1, 2, *range(2, 25))]
    lines = ["emitter,date,hour,NOx (g/s)"]
    lines += [f"B1,2024-11-{day},{hour},{n}" for n, (day, hour) in enumerate(named)][::order]
    options, first_day = {"clock": "local", "hour": "end"}, dt.date(2024, 11, 2)
    project = make(lines, options, first_day=first_day, timezone="America/Denver")
    np.testing.assert_allclose(rates(project), range(1, 49))


@pytest.mark.parametrize("zone", ["UTC", "America/Denver", "Asia/Kolkata"])
def test_times_that_state_their_zone_need_no_clock(make, zone):
    first_day = dt.date(2024, 11, 2)
    hours = pd.date_range(first_day, periods=48, freq="h", tz="Etc/GMT+7").tz_convert(zone)
    stamps = [t.isoformat().replace("+00:00", "Z") for t in hours]
    lines = ["emitter,time,NOx (g/s)", *(f"B1,{stamp},{n}" for n, stamp in enumerate(stamps))]
    site = {"first_day": first_day, "timezone": "America/Denver"}
    if zone == "Asia/Kolkata":  # Its hours are not the site's.
        assert "not on the hour" in problems(make, lines, {"hour": "start"}, **site)[0].cause
        return
    np.testing.assert_allclose(rates(make(lines, {"hour": "start"}, **site)), range(48))
    assert "not its clock" in problems(make, lines, STATED, **site)[0].cause


def test_a_frame_with_zoned_times(make):
    first_day = dt.date(2024, 11, 2)
    hours = pd.date_range(first_day, periods=48, freq="h", tz="Etc/GMT+7")
    frame = pd.DataFrame({"emitter": "B1", "NOx (g/s)": range(48)})
    options = {"file": frame.assign(time=hours.tz_convert("America/Denver")), "hour": "start"}
    project = make([], options, first_day=first_day, timezone="America/Denver")
    np.testing.assert_allclose(rates(project), range(48))


def test_daily_totals_are_not_taken_for_hours(make):
    lines = ["emitter,date,NOx (lb)", "B1,2024-01-01,240", "B1,2024-01-02,240"]
    (problem,) = problems(make, lines, STATED | {"gaps": "previous"})
    assert "no time of day" in problem.cause


def test_relative_activity_spreads_the_inventory(make):
    inventory = pd.DataFrame({"emitter": ["B1"], "group": ["B1"], "NOx (g/yr)": [8784 * 3600]})
    project = make(table(lambda n: [1, 3][n % 2], heading="activity"), inventory=inventory)
    np.testing.assert_allclose(rates(project), [0.5, 1.5] * 24)


def test_a_derived_pollutant_follows_the_measured_one(make):
    derived = [
        {"pollutant": "NO2", "of": "NOx", "ratio": 0.1},
        {"pollutant": "HNO3", "of": "NO2", "ratio": 0.5},
    ]
    project = make(table(), derived=derived)
    np.testing.assert_allclose(rates(project, "HNO3"), np.arange(48) / 20)
    np.testing.assert_allclose(rates(project, "NO2"), np.arange(48) / 10)


def test_a_derived_pollutant_follows_a_measured_one_that_is_not_built(make):
    derived = [
        {"pollutant": "NO2", "of": "NOx", "ratio": 0.1},
        {"pollutant": "HNO3", "of": "NO2", "ratio": 0.5},
    ]
    project = make(table(), derived=derived, pollutants=["hno3"])
    assert project.pollutants == ("HNO3",)
    np.testing.assert_allclose(rates(project, "HNO3"), np.arange(48) / 20)
    (problem,) = problems(make, table(), pollutants=["NOz"])
    assert "NOx" in problem.remedy


def test_nines_among_values_of_their_size_are_real(make):
    assert rates(make(table(lambda n: 9989 + n)))[10] == pytest.approx(9999)


def test_measured_rates_stay_in_the_short_term_sets(make):
    project = make(table(), averaging=["1-hour", "24-hour"])
    np.testing.assert_allclose(rates(project.sets["1-hour"]), range(48))
    assert not project.assumptions


@pytest.mark.parametrize(
    ("gaps", "filled"), [("zero", 0), ("previous", 9), ("maximum", 47), ("mean", 1107 / 46)]
)
def test_gaps_are_filled_only_on_request(make, gaps, filled):
    lines = table(lambda n: "" if n == 10 else n)
    del lines[12]
    (problem,) = problems(make, lines)
    assert "no NOx for 2 hours, the first from 2024-01-01 10:00" in problem.cause
    assert problem.where.endswith("row 12")
    assert rates(make(lines, STATED | {"gaps": gaps}))[9:13] == pytest.approx(
        [9, filled, filled, 12]
    )


def test_a_missing_row_is_one_error_at_the_row_before(make):
    lines = table(lambda n: "1,2", heading="NOx (lb),SO2 (lb)")
    del lines[30]
    (problem,) = problems(make, lines)
    assert "no NOx, SO2 for 1 hour" in problem.cause
    assert problem.where.endswith("row 30")


@pytest.mark.parametrize("code", ["OOC", "-999", "NaN", "9999", "9999999"])
def test_a_monitors_code_is_a_gap_if_gaps_are_filled(make, code):
    lines = table(lambda n: code if n == 10 else n)
    assert "option gaps" in problems(make, lines)[0].remedy
    project = make(lines, STATED | {"gaps": "previous"})
    assert rates(project)[9:12] == pytest.approx([9, 9, 11])
    (note,) = project.warnings
    assert code in note.cause


def test_much_filling_is_noted(make):
    (note,) = make(table(hours=HOURS[:12]), STATED | {"gaps": "mean"}).warnings
    assert "no NOx in 75% of the modeled hours" in note.cause


@pytest.mark.parametrize(("repeats", "value"), [("sum", 12), ("once", 6)])
def test_a_repeated_hour_is_an_error_unless_settled(make, repeats, value):
    lines = [*table(), "B1,2024-01-01,5,7"]
    (problem,) = problems(make, lines)
    assert "more than one NOx for 1 hour, the first from 2024-01-01 05:00" in problem.cause
    assert problem.where.endswith("row 50")
    assert problem.cause.endswith("row 7.")
    assert rates(make(lines, STATED | {"repeats": repeats}))[5] == pytest.approx(value)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B1,2024-01-02,16,-1", "row 42, column 'NOx (g/s)': -1 is too low"),
        ("B1,2024-01-02,16,high", "row 42, column 'NOx (g/s)': 'high' is not a number"),
        ("B1,2024-01-02,16:30,1", "row 42, column 'hour': '16:30' is not on the hour"),
        ("B1,2024-01-02,24,1", "named by their ends"),
        ("B1,2024-02-30,16,1", "row 42, column 'date'"),
        ("B1,,16,1", "row 42: The row has no valid date"),
        (",2024-01-02,16,1", "row 42: The emitter is missing"),
        ("B1,2024-01-02,16,1,5", "as many cells|more cells"),
    ],
)
def test_bad_rows(make, row, words):
    lines = table()
    lines[41] = row
    text = str(problems(make, lines)[0])
    assert any(choice in text for choice in words.split("|")), text


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        (table(hours=[]), STATED, "but no rows"),
        (table(), {}, "not stated which clock"),
        (table(), STATED | {"clock": "local"}, "Set 'timezone'"),
        (table(heading="NOx (ppm)"), STATED, "no pollutant with a unit of mass"),
        (table(heading="activity"), STATED, "which has no mass"),
        (table(hours=[t.replace(2021) for t in HOURS]), STATED, "has no NOx in 48 hours from"),
    ],
)
def test_series_that_cannot_be_used(make, lines, options, words):
    assert words in " ".join(map(str, problems(make, lines, options)))


BOILER = "Котёл первый"


def boiler_inventory():
    """The boiler's 1 g/s would be added to its series if the two names were not seen as one."""
    return pd.DataFrame({"emitter": [BOILER], "group": ["B1"], "NOx (g/yr)": [8784 * 3600]})


def boiler_lines():
    """The first rows are of another emitter, and are plain ASCII."""
    heading = "group,NOx (g/s)"
    first = [line.replace("B1", "Idle", 1) for line in table(lambda n: "B1,0", heading=heading)]
    second = table(lambda n: f"B1,{n}", heading=heading)[1:]
    return [*first, *(line.replace("B1", BOILER, 1) for line in second)]


def test_an_emitter_in_the_stated_code_page_is_not_counted_twice(make):
    data = encoded(boiler_lines(), "cp1251")
    project = make(data, inventory=boiler_inventory(), encoding="cp1251")
    np.testing.assert_allclose(rates(project), range(48))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_is_recognised(make, encoding):
    project = make(encoded(boiler_lines(), encoding), inventory=boiler_inventory())
    np.testing.assert_allclose(rates(project), range(48))


def test_a_guessed_code_page_is_stated(make):
    lines = [line.replace(BOILER, "Chaudière") for line in boiler_lines()]
    (note,) = make(encoded(lines, "cp1252")).warnings
    assert note.code == "guessed-encoding"
    assert "cp1252" in note.cause


@pytest.mark.parametrize("encoding", ["ascii", "no such thing", "hex"])
def test_a_wrong_encoding_is_refused(make, encoding):
    (problem,) = problems(make, encoded(boiler_lines(), "cp1251"), encoding=encoding)
    assert problem.code == "wrong-encoding"


def test_the_end_of_a_dos_file_is_no_row(make):
    np.testing.assert_allclose(rates(make(encoded(table(), "ascii") + b"\x1a")), range(48))


def two_plants():
    """Plant 8 comes last, its number is written as a float, and its 13th shows the day first."""
    hours = [*HOURS, dt.datetime(2024, 1, 13)]
    rows = (
        f"B1,{t:%d/%m/%Y},{t.hour},{plant}.0,{n * plant}"
        for plant in (7, 8)
        for n, t in enumerate(hours)
    )
    return ["emitter,date,hour,plant,NOx (g/s)", *rows]


def test_where_chooses_rows_as_in_any_table(make):
    project = make(two_plants(), STATED | {"where": {"plant": [8, 9]}})
    np.testing.assert_allclose(rates(project), np.arange(48) * 8)
    assert [note.topic for note in project.warnings] == [("where-value-not-found", "9")]


@pytest.mark.parametrize(
    ("where", "code"),
    [
        ({"plant": 9}, "where-value-not-found"),
        ({"site": 8}, "no-such-column"),
        ({"date": "13/01/2024", "hour": 5}, "where-keeps-no-row"),
    ],
)
def test_a_where_that_keeps_no_row(make, where, code):
    (problem,) = problems(make, two_plants(), STATED | {"where": where})
    assert problem.code == code


@pytest.mark.parametrize("cell", ["1_000", "1e99"])
def test_numbers_that_no_table_accepts(make, cell):
    (problem,) = problems(make, table(lambda n: cell if n == 40 else n))
    assert problem.where.endswith("row 42, column 'NOx (g/s)'")


PRESENT = (
    '"State","Facility Name","Facility ID","Unit ID","unit_id","Date","Hour","Operating Time",'
    '"SO2 Mass (lbs)","NOx Rate (lbs/mmBtu)","NOx Mass (lbs)","CO2 Mass (short tons)",'
    '"Heat Input (mmBtu)","Unit Type"'
)
LEGACY = (
    "STATE,FACILITY_NAME,ORISPL_CODE,UNITID,UNIT_ID,OP_DATE,OP_HOUR,OP_TIME,SO2_MASS (lbs),"
    "NOX_RATE (lbs/mmBtu),NOX_MASS (lbs),CO2_MASS (tons),HEAT_INPUT (mmBtu),FAC_ID"
)


def campd(heading, date="%Y-%m-%d", facilities=(7,)):
    """Unit 1A runs for half of each second hour. It reports no SO2."""
    lines = [heading]
    for facility in facilities:
        for n, t in enumerate(HOURS):
            values = f"0.5,,0.011,{n},2,{n * 10}" if n % 2 else "0,,,,,"
            lines.append(f'XX,"Mill, North",{facility},1A,90,{t:{date}},{t.hour},{values},1')
    return lines


@pytest.mark.parametrize(("heading", "date"), [(PRESENT, "%Y-%m-%d"), (LEGACY, "%m-%d-%Y")])
def test_campd_as_it_comes(make, heading, date):
    inventory = pd.DataFrame({"emitter": ["1A"], "group": ["B1"], "PM10 (g/yr)": [8784 * 3600]})
    project = make(campd(heading, date), {}, inventory=inventory, timezone="America/Denver")
    running = np.arange(48) * (np.arange(48) % 2)
    np.testing.assert_allclose(rates(project), running * GRAMS_A_SECOND)
    assert rates(project, "CO2")[1] == pytest.approx(4000 * GRAMS_A_SECOND)
    np.testing.assert_allclose(rates(project, "PM10"), running / 12)
    (assumption,) = project.assumptions
    assert "no SO2 in any hour" in assumption.cause


def test_campd_that_a_spreadsheet_has_saved_again(make):
    """Under a title, and with the day first, which only the 13th shows."""
    lines = campd(PRESENT.upper(), "%d/%m/%Y")
    lines.append(lines[-1].replace("02/01/2024", "13/01/2024"))
    project = make(["Hourly emissions", "", *lines], {}, ["1A"])
    assert rates(project)[47] == pytest.approx(47 * GRAMS_A_SECOND)


def test_campd_in_a_zip_file(make, tmp_path):
    with zipfile.ZipFile(tmp_path / "2024xx01.zip", "w") as archive:
        archive.writestr("2024xx01.csv", "\n".join(campd(LEGACY, "%m-%d-%Y")))
    project = make([], {"file": tmp_path / "2024xx01.zip"}, ["1A"])
    assert rates(project)[3] == pytest.approx(3 * GRAMS_A_SECOND)


def test_campd_with_the_word_mass_left_out(make):
    heading = PRESENT.replace("Mass (lbs)", "(pounds)").replace("CO2 Mass", "CO2")
    assert rates(make(campd(heading), {}, ["1A"]))[3] == pytest.approx(3 * GRAMS_A_SECOND)


@pytest.mark.parametrize("flag", ["NOx Mass Measure Indicator", "NOX_RATE_MEASURE_FLG"])
def test_the_share_of_substitute_values_is_noted(make, flag):
    marks = {25: "Substitute", 47: "Measured and Substitute"}  # 72 of the 576 lb
    heading, *lines = campd(PRESENT)
    lines = [f"{line},{marks.get(n, 'Measured')}" for n, line in enumerate(lines)]
    lines.append(lines[-1].replace("2024-01-02", "2024-01-09"))  # after the weather has ended
    project = make([f"{heading},{flag}", *lines], {}, ["1A"])
    assert "hold 12.5% of the NOx of '1A'." in " ".join(map(str, project.warnings))


def test_a_blank_while_the_unit_runs_is_a_gap(make):
    lines = campd(PRESENT)
    lines[4] = lines[4].replace("0.011,3,", "0.011,,")
    (problem,) = problems(make, lines, {}, ["1A"])
    assert "no NOx for 1 hour, the first from 2024-01-01 03:00" in problem.cause


def test_units_of_one_name_at_two_facilities(make):
    lines = campd(PRESENT, facilities=(7, 8))
    assert "in the facility '7', and also in '8'" in problems(make, lines, {}, ["1A"])[0].cause
    chosen = make(lines, {"where": {"Facility ID": 8}}, ["1A"])
    assert rates(chosen)[3] == pytest.approx(3 * GRAMS_A_SECOND)


def monitored_stack(make):
    def cells(n):
        return f"{1 + n % 3},{'' if n == 5 else 300 + 10 * (n % 4)},{30 + n % 2}"

    return make(table(cells, heading="NOx (g/s),temperature (C),velocity (ft/s)"))


def test_temperature_and_velocity_reach_the_hourly_file(make, tmp_path):
    assert emisfact.build_project(monitored_stack(make), tmp_path / "out", only=["aermod"]).passed
    records = np.loadtxt(tmp_path / "out" / "aermod" / "NOX.hourly", usecols=(7, 8, 9))
    np.testing.assert_allclose(records[3], [1, 603.15, 9.4488], rtol=1e-6)
    np.testing.assert_allclose(records[5], [3, STACK["temperature"], 9.4488], rtol=1e-6)


def test_a_series_may_give_only_the_exhaust_of_a_scheduled_emitter(make, tmp_path):
    project = make(
        table(lambda n: 400 + n, heading="temperature (K)"),
        inventory=pd.DataFrame({"emitter": ["B1"], "group": ["B1"], "NOx (g/yr)": [366 * 3600]}),
        activity=pd.DataFrame({"emitter": ["B1"], "hours": ["08:00-10:00"]}),
    )
    assert not project.warnings
    assert emisfact.build_project(project, tmp_path / "out", only=["aermod"]).passed
    records = np.loadtxt(tmp_path / "out" / "aermod" / "NOX.hourly", usecols=(7, 8))
    np.testing.assert_allclose(records[7:11], [[0, 407], [0.5, 408], [0.5, 409], [0, 410]])


def test_a_common_stack_has_the_exhaust_of_the_units_that_run(make):
    def shared(second):
        """The first unit runs on the first day, and the second from noon on."""
        heading = "group,NOx (g/s),temperature (K)"
        lines = table(lambda n: "B1,1,450" if n < 24 else "B1,0,290", heading=heading)
        others = table(lambda n: f"B1,2,{second}" if n >= 12 else "B1,0,")[1:]
        return make([*lines, *(line.replace("B1", "B2", 1) for line in others)])

    assert not shared(450).warnings
    project = shared(550)
    np.testing.assert_allclose(rates(project), [1] * 12 + [3] * 12 + [2] * 24)
    temperatures = project.emissions.exhaust("B1")["temperature"][:48]
    np.testing.assert_allclose(temperatures, [450] * 12 + [500] * 12 + [550] * 24)
    (assumption,) = project.assumptions
    assert "differ in temperature in 12 hours" in assumption.cause


@aermod.needs_aermod
def test_real_aermod_applies_each_hours_rate_temperature_and_velocity(make, tmp_path):
    """Each hour gives what a steady stack with that hour's values gives."""
    emisfact.build_project(monitored_stack(make), tmp_path / "out", only=["aermod"])
    folder = tmp_path / "out" / "aermod"
    twins = "".join(
        f"SO LOCATION T{n} POINT 583000 4815000 0\n"
        f"SO SRCPARAM T{n} {1 + n % 3} 10 {573.15 + 10 * (n % 4)} {(30 + n % 2) * 0.3048:.4f} 1\n"
        for n in range(12)
    )
    groups = {"S": "SB1"} | {f"T{n}": f"T{n}" for n in range(12)}
    text = aermod.run_text(twins + "SO INCLUDED NOX.inc", groups, receptor=(583300, 4815000))
    (folder / "run.inp").write_text(text, "utf-8")
    aermod.write_weather(folder, FIRST_DAY, 2)
    assert not aermod.execute(folder / "run.inp")
    steady = np.tile([aermod.concentration(folder, f"T{n}")[0] for n in range(12)], 4)
    assert len(set(steady.round(6))) == 12
    found = aermod.concentration(folder, "S")
    np.testing.assert_allclose(np.delete(found, 5), np.delete(steady, 5), rtol=1e-6)


@pytest.mark.parametrize("gaps", [{}, {"gaps": "zero"}])
def test_a_row_with_a_mistyped_year_is_named(make, gaps):
    lines = table()
    lines[31] = lines[31].replace("2024", "2204")
    (problem,) = problems(make, lines, STATED | gaps, strict=True)
    assert (problem.code, problem.where) == ("series-stray-date", "series.csv, row 32")
    assert problem.fix is None


@pytest.mark.parametrize("date", ["1/{day}/65", "65010{day}"])
def test_two_digits_give_one_year_in_any_form(make, date):
    rows = [f"B1,{date.format(day=t.day)},{t.hour},1" for t in HOURS]
    lines = [
        "emitter,date,hour,NOx (g/s)",
        *rows,
        f"B1,{date.format(day=3).replace('/3/', '/13/')},0,1",
    ]
    assert rates(make(lines, first_day=dt.date(1965, 1, 1))).sum() == 48


def test_an_emitter_is_named_by_several_columns(make):
    lines = [f"Plant,{line}" for line in table()]
    options = STATED | {"columns": {"emitter": ["Plant", "emitter"]}}
    np.testing.assert_allclose(rates(make(lines, options, groups=["Plant_B1"])), range(48))


def test_a_campd_heading_keeps_its_own_unit(make):
    rows = [f"1,B1,{t:%Y-%m-%d},{t.hour},1,3.6" for t in HOURS]
    lines = ["Facility ID,Unit ID,Date,Hour,Operating Time,CO2 Mass (metric tons)", *rows]
    np.testing.assert_allclose(rates(make(lines, {}), "CO2"), 1000)
