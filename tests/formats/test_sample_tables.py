import datetime
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tests.formats.files import PRIVATE, ecg_mv, xlsx

from latido.errors import LatidoError
from latido.formats._tables import lines
from latido.formats._tables.plain import parse_plain

ECG = ecg_mv(1500)
TIME_S = np.arange(1500) / 250
BEFORE_MIDNIGHT = datetime.datetime.fromisoformat("2024-02-01 23:59:58")


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def stamps(pattern, time_s=TIME_S):
    return [(BEFORE_MIDNIGHT + datetime.timedelta(seconds=s)).strftime(pattern) for s in time_s]


def assert_is_the_ecg(recording, expected=ECG, fs=250):
    assert recording.fs == fs
    assert len(recording.leads) == 1
    np.testing.assert_allclose(recording.read(0), expected, atol=1e-9)


@settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    separator=st.sampled_from([",", ";", "\t", "|", " ", ", ", "   "]),
    decimal=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
    header=st.sampled_from([(), ("Time", "ECG"), ("TIEMPO(s)", "Señal(mV)"), ("t_s", "lead_ii")]),
    title=st.sampled_from(["", "Registro 12, año 2024\n\n", "# exported 2024-01-31\n", "Age;54\nSex;F\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "utf-32"]),
    timed=st.booleans(),
    trailing=st.booleans(),
)
def test_every_dialect_gives_the_same_samples(
    read, separator, decimal, quote, header, title, newline, encoding, timed, trailing
):
    if decimal in separator and timed:
        quote = '"'
    rows = [
        [f"{t:.3f}".replace(".", decimal), f"{x:.3f}".replace(".", decimal)]
        for t, x in zip(TIME_S, ECG[:300], strict=False)
    ]
    rows = [[quote + cell + quote for cell in row[not timed :]] for row in [header] * bool(header) + rows]
    text = title + "".join(separator.join(row) + separator * trailing + "\n" for row in rows)
    assert_is_the_ecg(read(text.replace("\n", newline), None if timed else 250, encoding), ECG[:300])


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", TIME_S * 1000),
        ("", (TIME_S * 1e6).round().astype(int) + 81_234),
        ("t [ms]", np.arange(1500) * 4 + 1_706_745_598_000),
        ("timestamp", TIME_S + 1_706_745_598),
        ("sensor timestamp [ns]", np.arange(1500) * 4_000_000 + 599_616_000_000_000_000),
        ("Hora", stamps("%H:%M:%S.%f")),
        ("Hora", stamps("%M:%S.%f")),
        ("Fecha", stamps("%d/%m/%Y %H:%M:%S.%f")),
        ("Date", stamps("%m/%d/%Y %I:%M:%S.%f %p")),
        ("Date", stamps("%d %b %Y %H:%M:%S")),
        ("when", stamps("%Y-%m-%dT%H:%M:%S.%f-03:00")),
        ("when", stamps("%Y-%m-%d %H:%M:%S.%fZ")),
    ],
    ids=range(12),
)
def test_the_rate_comes_from_any_usual_time_column(read, heading, times):
    assert_is_the_ecg(read(table(heading and f"{heading},ecg", times, ECG)))


@pytest.mark.parametrize(("fs", "places"), [(360, 3), (360, 2), (750, 3), (128, 3), (2000, 4), (513.625, 9)])
def test_rounded_times_give_the_true_rate_and_no_gaps(read, fs, places):
    assert_is_the_ecg(read(table("time,ecg", (np.arange(1500) / fs).round(places), ECG)), fs=fs)


@pytest.mark.parametrize("lost", [1, 500])
@pytest.mark.parametrize("fs", [250, 300])
def test_a_jump_in_time_is_a_gap(read, lost, fs):
    kept = np.r_[:600, 600 + lost : 1500]
    recording = read(table("time,ecg", (kept / fs).round(4), ECG[kept]))
    assert_is_the_ecg(recording, np.where(np.isin(np.arange(1500), kept), ECG, np.nan), fs)


def test_rows_logged_late_or_in_packets_are_not_gaps(read):
    stalled = np.where((TIME_S > 2) & (TIME_S < 2.2), 2.2, TIME_S)
    jittered = TIME_S + np.random.default_rng(0).uniform(0, 0.003, 1500)
    for times in (stalled, jittered, np.arange(1500) // 73 * 73 / 250):
        assert_is_the_ecg(read(table("time,ecg", times.round(5), ECG)))


@pytest.mark.parametrize(
    "text",
    [
        "Sampling rate: 250 Hz\nFilter: 150 Hz\nSamples: 1500\n" + table("ECG", ECG),
        "Frecuencia de muestreo;250\nFrecuencia cardiaca;72\n\n" + table("", ECG),
        "# fs=250\n" + table("", ECG),
        "Sample interval: 4 ms\n" + table("", ECG),
        "'Elapsed time','MLII'\n'seconds','mV'\n" + table("", TIME_S, ECG),
        "'sample interval','V1'\n'0.004 sec','mV'\n" + table("", range(1500), ECG),
        '# {"device": "x", "sampling rate": 250, "resolution": [4, 10]}\n' + table("", ECG),
        table('"time","ecg"', range(1, 1501), TIME_S, ECG),
        table("Time (s) ECG (uV)", TIME_S, ECG * 1000, separator=" "),
        table(",time,ecg,note", range(1500), TIME_S, ECG, ["", "", "tos"] * 500),
        table("time,ecg,hr,rr", TIME_S, ECG, ["", "", 70] * 500, ["", "", 850] * 500),
        table("time,ecg", TIME_S, ECG) + ",\nTotal,55.2\n",
        ",".join(map(str, TIME_S)) + "\n" + ",".join(map(str, ECG)),
    ],
    ids=range(13),
)
def test_settings_units_and_extra_columns_are_understood(read, text):
    assert_is_the_ecg(read(text))


def test_the_files_own_rate_wins_over_the_option(read):
    assert read(table("time,ecg", TIME_S, ECG), fs=500).fs == 250


def test_leads_keep_their_names_and_units(read):
    recording = read(
        table("t;Derivación DII (µV);avr [V];PPG", TIME_S, ECG * 1000, ECG / 1000, ECG, separator=";")
    )
    assert (recording.leads, recording.in_millivolts) == (("II", "aVR", "PPG"), True)
    np.testing.assert_allclose([recording.read(0), recording.read(1)], [ECG, ECG], atol=1e-9)


def test_two_columns_of_counts_are_not_one_of_decimals(read):
    counts = (ECG * 200 + 512).astype(int)
    recording = read(table("", counts, counts[::-1]), 250)
    assert not recording.in_millivolts
    np.testing.assert_array_equal(recording.read(1), counts[::-1])


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#N/A", "#¡DIV/0!", "-", "inf", '""'])
def test_a_missing_value_keeps_its_place(read, cell):
    recording = read(table("ECG", [*ECG[:700], cell, *ECG[701:]]), 250)
    assert_is_the_ecg(recording, np.where(np.arange(1500) == 700, np.nan, ECG))


@given(st.lists(st.text("0123456789-.", max_size=5) | st.decimals(-99, 99, places=2).map(str), min_size=1))
def test_the_quick_parser_agrees_with_float_or_declines(cells):
    values = parse_plain("\n".join(cells) + "\n", ";", 1)
    if values is None:
        assert not all(re.fullmatch(r"-?\d+\.\d\d", cell) for cell in cells)
    else:
        assert values[:, 0].tolist() == [float(cell) for cell in cells]


def test_a_lead_that_is_missing_at_first_keeps_its_place(read):
    samples = np.append(np.full(2000, np.nan), ECG)
    assert_is_the_ecg(read(table("", samples), 250), samples)


def test_many_empty_lines_with_no_time_column_are_a_gap(read):
    recording = read(table("", [*ECG[:700], *[""] * 100, *ECG[800:]]) + "\n" * 20, 250)
    assert_is_the_ecg(recording, np.where(np.arange(1500) // 100 == 7, np.nan, ECG))


@pytest.mark.parametrize(
    "header",
    [
        "Nombre,{name}\nFrecuencia de muestreo,512,5 hercios\n\n\nDerivación,Derivación I\nUnidad,µV\n\n",
        'Name,{name}\nMessrate,"512,5 Hertz"\n\nAbleitung,Ableitung I\nEinheit,µV\n\n',
        "Nimi,{name}\nNäytetaajuus,512,5 hertsiä\n\nLead,Lead I\nYksikkö,µV\n\n",
    ],
)
def test_apple_exports_are_read_in_any_language_with_bare_decimal_commas(read, header):
    recording = read(header.format(name=PRIVATE) + table("", (ECG * 1000 + 0.25).round(2)).replace(".", ","))
    assert (recording.leads, recording.in_millivolts) == (("I",), True)
    assert_is_the_ecg(recording, ECG + 0.00025, 512.5)


def test_an_apple_export_split_by_a_spreadsheet_keeps_its_rate(read):
    rows = table("", (ECG * 1000).round().astype(int), [0] * 1500, separator=";")
    assert_is_the_ecg(read("Sample Rate;513;625 hertz\nLead;Lead I;\nUnit;µV;\n" + rows), fs=513.625)


@pytest.mark.parametrize("title", [PRIVATE, f"ECG de {PRIVATE}", f"Name,{PRIVATE}"])
@pytest.mark.parametrize("columns", [[ECG], [ECG, -ECG]], ids=["one", "two"])
def test_a_title_never_becomes_a_leads_name(read, title, columns):
    assert PRIVATE not in repr(read(table(title, *columns), 250))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("", ECG), "no sampling rate.*--fs"),
        (table("", (ECG * 200 + 900).astype(int)), "no sampling rate.*--fs"),
        (table("sample,ecg", range(1500), ECG), "no sampling rate.*--fs"),
        (table("time,ecg", range(1500), ECG), "milliseconds or sample numbers.*--fs"),
        ("Mains: 50 Hz\nLow-pass 150 Hz\n" + table("", ECG), "no sampling rate"),
        (table("time,ecg", TIME_S[::-1], ECG), "backwards"),
        (table("time,ecg", TIME_S % 4, ECG), "backwards at data row 1001"),
        (table("time,ecg", np.r_[:3000:2, 3000:6000] / 500, [*ECG] * 3), "uneven"),
        (table("time,ecg", TIME_S, [*ECG[:2], PRIVATE, *ECG[3:]]), "line 4, column 2 is not a number"),
        (table("time,ecg", TIME_S, [*ECG[:900], "1,2", *ECG[901:]]), "line 902 has 3 values"),
        (table("time,ecg", TIME_S, ECG).replace(".", ","), "decimal mark"),
        (table("time,ecg", TIME_S, ECG) + "6.0", "cut short"),
        (table("time (s),hr", range(99), [70] * 99), "no column of ECG"),
        ("time,ecg\n", "no rows of numbers"),
    ],
    ids=range(14),
)
def test_a_table_that_cannot_be_used_says_why(read, text, message):
    with pytest.raises(LatidoError, match=message) as refusal:
        read(text)
    assert PRIVATE not in str(refusal.value)


@pytest.mark.parametrize("pattern", ["%Y-%m-%dT%H:%M:%S.%f", "%H:%M:%S.%f"])
def test_the_size_of_the_blocks_changes_nothing(read, monkeypatch, pattern):
    monkeypatch.setattr(lines, "_BLOCK_CHARS", 2000)
    kept = np.r_[:300, 310:900, 1000:1500]
    recording = read(table("time,ecg", stamps(pattern, TIME_S[kept]), ECG[kept]))
    assert_is_the_ecg(recording, np.where(np.isin(np.arange(1500), kept), ECG, np.nan))


@pytest.mark.parametrize("origin", [datetime.timedelta(0), BEFORE_MIDNIGHT])
def test_a_workbooks_data_sheet_is_found_behind_its_cover(read, origin):
    rows = [(origin + datetime.timedelta(seconds=t), x) for t, x in zip(TIME_S, ECG, strict=True)]
    assert_is_the_ecg(read(xlsx([("Paciente", PRIVATE)], [("Estudio",), (), ("Hora", "ECG"), *rows])))


def test_a_workbook_with_two_recordings_is_not_half_read(read):
    with pytest.raises(LatidoError, match="2 sheets"):
        read(xlsx(*[[(x,) for x in ECG[:50]]] * 2), 250)
