import numpy as np
import pytest
from tests.formats.files import atc, atc_format, counts, ecg_mv
from tests.formats.reports import A4, SIX_LEADS, curve, pdf, report, text, trace_pages

from latido.errors import LatidoError

ONE = [ecg_mv(9000, 300) + 0.2]
SIX = [ecg_mv(5000, 300, seed) for seed in range(6)]


def assert_reads_as(recording, leads):
    assert (recording.fs, recording.in_millivolts) == (300, True)
    assert recording.leads == SIX_LEADS[: len(leads)]
    for index, lead in enumerate(leads):
        np.testing.assert_allclose(recording.read(index), lead, atol=0.001)


@pytest.mark.parametrize("android", [False, True])
@pytest.mark.parametrize(
    "leads", [ONE, [lead[:2700] for lead in SIX], [ecg_mv(10_000, 300)]], ids=["one", "six", "two pages"]
)
def test_a_spanish_a4_report_gives_back_its_samples(read, leads, android):
    assert_reads_as(read(report(leads, A4, android=android)), leads)


@pytest.mark.parametrize("caption", ["{speed} mm/s {gain} mm/mV", ""])
@pytest.mark.parametrize(("speed", "gain"), [(50, 20), (25, 5)])
def test_the_scale_comes_from_the_page_or_else_from_the_pulse(read, speed, gain, caption):
    assert_reads_as(read(report(ONE, speed=speed, gain=gain, caption=caption)), ONE)


def test_a_report_shrunk_to_fit_other_paper_keeps_its_rate_and_size(read):
    assert_reads_as(read(pdf(["0.94 0 0 0.94 10 30 cm " + "".join(trace_pages(ONE)[0])], A4)), ONE)


def test_a_cover_and_plots_in_the_same_stroke_are_not_part_of_the_trace(read):
    beat = curve([(100 + 0.4724 * n, 300 + 20 * np.sin(n / 20)) for n in range(400)])
    intervals = curve([(50 + 9 * n, 100 + n % 3) for n in range(40)])
    assert_reads_as(read(pdf([text("Informe"), "".join(trace_pages(ONE)[0]), beat + intervals])), ONE)


def test_android_strokes_are_chained_in_any_order(read):
    background, first, *rows = trace_pages(ONE, android=True)[0]
    strokes = np.random.default_rng(0).permutation("".join(rows).splitlines(keepends=True))
    assert_reads_as(read(pdf([background + first + "".join(strokes)])), ONE)


@pytest.mark.parametrize(("leads", "row"), [(ONE, 2), (SIX, 3)])
def test_a_missing_row_is_an_error_and_not_a_shorter_recording(read, leads, row):
    pages = trace_pages(leads)
    del pages[0][row]
    with pytest.raises(LatidoError, match="part of the trace"):
        read(pdf(["".join(page) for page in pages]))


def test_a_missing_page_is_an_error(read):
    first, _, third = trace_pages(SIX)
    with pytest.raises(LatidoError, match="pages of the report are missing"):
        read(pdf(["".join(first), "".join(third)]))


def test_a_scan_is_called_a_scan(read):
    with pytest.raises(LatidoError, match="scan"):
        read(pdf(["600 0 0 780 0 0 cm BI /W 2 /H 2 /BPC 8 /CS /G ID abcd EI"]))


def test_another_makers_trace_is_not_taken_for_300_hz(read):
    with pytest.raises(LatidoError, match="not drawn like a Kardia"):
        read(pdf([text("25 mm/s") + curve([(20 + 0.2835 * n, 400 + n % 5) for n in range(2000)])]))


def test_a_truncated_pdf_is_called_cut_short(read):
    with pytest.raises(LatidoError, match="cut short"):
        read(report(ONE)[:-3000])


def test_a_pdf_that_expands_is_refused(read):
    with pytest.raises(LatidoError, match="expands"):
        read(pdf([" " * 65_000_000]))


def test_atc_blocks_come_in_any_order_and_state_the_rate_and_scale(read):
    one, two = (counts(lead, 250).tobytes() for lead in SIX[:2])
    recording = read(atc([(b"ecg2", two), (b"new ", b"abc"), (b"ecg ", one), atc_format(600, 250)]))
    assert (recording.fs, recording.leads) == (600, ("I", "II"))
    np.testing.assert_allclose(recording.read(1), SIX[1], atol=1e-9)


def test_atc_damage_is_named(read):
    whole = atc([atc_format(), (b"ecg ", counts(ONE[0]).tobytes())])
    with pytest.raises(LatidoError, match="cut short"):
        read(whole[:-100])
    with pytest.raises(LatidoError, match="checksum"):
        read(whole[:500] + bytes([whole[500] ^ 1]) + whole[501:])
