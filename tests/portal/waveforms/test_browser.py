"""The pages of waveforms in Chromium."""

from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from portal.waveforms import pieces, viewing
from processing.times import to_datetime
from tests.planted import ONE_SITE, Scene
from tests.portal.browsing import box, boxes, centres, drawn
from tests.portal.rows import add_detection, add_event, add_station, archive_pulse, at
from tests.portal.waveforms.scenes import GAP_S, MIDNIGHT_S, SPIKE_S, archive, archive_noise, detect, span

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.django_db(transaction=True)]

PAINTED = """async (image) => {
    const picture = await createImageBitmap(await new Promise((done) => {
        const loaded = Object.assign(new Image(), { src: image.href.baseVal, onload: () => done(loaded) });
    }));
    const canvas = new OffscreenCanvas(picture.width, picture.height).getContext("2d");
    canvas.drawImage(picture, 0, 0);
    return new Set(new Uint32Array(canvas.getImageData(0, 0, picture.width, picture.height).data.buffer)).size;
}"""
IGNORED_ABORT = """() => {
    AbortController.prototype.abort = function () { Object.defineProperty(this.signal, 'aborted', { value: true }); };
}"""
STROKES = "(paths) => paths.map((path) => path.getAttribute('d').split('L').length)"


def asked(url):
    return dict(parse_qsl(urlsplit(url).query))


def strokes(page, plot):
    return page.locator(f"#{plot} .js-line").evaluate_all(STROKES)


def x_of(page, plot, share):
    frame = box(page.locator(f"#{plot} .nsewdrag").first)
    return frame["x"] + share * frame["width"]


def drag(page, plot, from_share, to_share):
    page.locator(f"#{plot}").scroll_into_view_if_needed()
    y = centres(page.locator(f"#{plot} .nsewdrag"))[0][1]
    page.mouse.move(x_of(page, plot, from_share), y)
    page.mouse.down()
    page.mouse.move(x_of(page, plot, to_share), y, steps=3)
    page.mouse.up()


def test_a_reader_goes_from_a_day_through_a_detection_to_its_waveforms(visit):
    scene = Scene(length_s=200).plant(70, 110, 7.0, 10).plant(90, 110, 4.0, 20)
    p_wave, s_wave = detect(archive(scene), {"name": "I", "kind": "incoherent_vertical", "low_hz": 2, "high_hz": 8})
    page = visit("/stations/TEST/days/2020-09-13/")
    assert sum(strokes(page, "day-plot")) > 100
    page.locator("#day-plot .point").first.hover(force=True)
    expect(page.locator("#day-plot .hovertext")).to_contain_text("regional P")
    with page.expect_navigation(url=f"**/detections/{p_wave.pk}/"):
        page.locator("#day-plot .point").first.click(force=True)

    drawn(page)
    assert [len(strokes(page, name)) for name in ("beam", "snr", "elements")] == [2, 1, 9]
    assert min(strokes(page, "beam") + strokes(page, "snr") + strokes(page, "elements")) > 50
    assert all(page.locator(f"#{name} .hm image").evaluate(PAINTED) > 100 for name in ("fk", "spectrogram"))
    whole = page.evaluate("[beam.layout.yaxis.range[1], snr.layout.xaxis.range]")
    drag(page, "beam", 0.05, 0.25)  # The noise, which then fills its panel.
    expect(page.locator("#elements .xtick").last).to_contain_text("12:31:0")
    assert page.evaluate("beam.layout.yaxis.range[1]") < whole[0] / 5
    page.locator("#snr .nsewdrag").dblclick(force=True, delay=30)
    expect(page.locator("#beam .xtick").last).to_contain_text("12:31:3")
    assert page.evaluate("[beam.layout.yaxis.range[1], snr.layout.xaxis.range]") == whole
    with page.expect_navigation(url=f"**/detections/{s_wave.pk}/"):
        page.keyboard.press("n")

    with page.expect_navigation():
        page.locator(".heading").get_by_role("link", name="Waveforms").click()
    assert float(drawn(page).get_by_label("Velocity").input_value()) == pytest.approx(4, abs=0.2)
    assert len(strokes(page, "viewer")) == 10
    expect(page.locator("#marked a")).to_have_count(2)
    with page.expect_download():
        page.get_by_role("link", name="Download miniSEED").click()
    with page.expect_navigation(url=f"**/detections/{p_wave.pk}/"):
        page.locator("#viewer .point").first.click(force=True)
    drawn(page)


@pytest.mark.parametrize(("zone", "day"), [("Europe/Oslo", "2024-03-31"), ("America/Denver", "2024-03-10")])
def test_times_are_utc_in_any_zone_on_the_day_that_its_clocks_change(visit, zone, day):
    station = add_station()
    detection = add_event(station, at(f"{day}T23:30:00")).arrivals.get(phase="Pn").detection
    archive_pulse(station, detection.time)
    page = visit(f"/detections/{detection.pk}/", timezone_id=zone)
    expect(page.locator(".facts")).to_contain_text("23:30:42.00 UTC")
    expect(page.locator("#beam .xtick", has_text="23:31:00")).to_have_count(1)
    page.locator("#beam .nsewdrag").hover(force=True)
    expect(page.locator("#beam .hovertext")).to_contain_text(f"{day} 23:30:49")

    with page.expect_navigation(url=f"**/days/{day}/"):
        page.get_by_role("link", name="Day plot").click()
    expect(drawn(page).locator("#day-plot .ytick")).to_have_text(["23:00"])
    y = centres(page.locator("#day-plot .ytick"))[0][1]
    page.mouse.move(x_of(page, "day-plot", 32.5 / 60), y)
    expect(page.locator("#day-plot .hovertext")).to_contain_text(f"{day} 23:32:")
    with page.expect_navigation():
        page.mouse.click(x_of(page, "day-plot", 32.5 / 60), y)
    assert abs((at(asked(page.url)["start"]) - at(f"{day}T23:30")).total_seconds()) < 10

    page.goto(f"/waveforms/?start={day}T23:30&end={day}T23:31:40")
    expect(drawn(page).locator("#marked a").first).to_have_text("23:30:42.00")
    assert centres(page.locator("#viewer .point"))[0][0] == pytest.approx(x_of(page, "viewer", 0.42), abs=1)
    with page.expect_request("**/figures/waveforms/*") as zoom:
        drag(page, "viewer", 0.4, 0.5)
    ends_s = [(at(asked(zoom.value.url)[end]) - at(f"{day}T23:30")).total_seconds() for end in ("start", "end")]
    assert ends_s == pytest.approx([40, 50], abs=0.2)
    expect(drawn(page).locator("#resolution")).to_have_text("Every sample")
    expect(page.locator("#viewer .xtick").first).to_contain_text("23:30:4")
    page.mouse.move(x_of(page, "viewer", 0.75), centres(page.locator("#viewer .ytick"))[0][1])
    expect(page.locator("#viewer .hovertext")).to_contain_text(f"{day} 23:30:47")


def test_a_day_of_25_channels_shows_its_spike_and_its_gap_though_it_comes_in_parts(visit, monkeypatch):
    archive_noise()
    monkeypatch.setattr(viewing, "PATIENCE_S", 0)
    monkeypatch.setattr(pieces, "_SAMPLES_AT_ONCE", 100 * 30_000)
    page = visit("/waveforms/?start=2020-06-01&end=2020-06-02&low_hz=&high_hz=&scale=common")
    lines = page.locator("#viewer .trace:has(.js-line)")
    expect(lines).to_have_count(25)
    assert 1000 < max(strokes(page, "viewer")) <= 2 * page.viewport_size["width"]
    heights = [line["height"] for line in boxes(lines)]
    assert heights[3] > 1.5 * max(heights[:3] + heights[4:])
    before, after = boxes(lines.nth(7).locator(".js-line"))
    gap = [x_of(page, "viewer", time_s / 86400) for time_s in GAP_S]
    assert [before["x"] + before["width"], after["x"]] == pytest.approx(gap, abs=2)
    with page.expect_response("**/figures/waveforms/*") as zoom:
        drag(page, "viewer", SPIKE_S / 86400 - 0.01, SPIKE_S / 86400 + 0.01)
    assert zoom.value.json()["step_s"] < 2
    assert drawn(page).evaluate("Math.max(...viewer.data.find(({name}) => name === 'D03 BHZ').customdata)") == 10**6


def test_25_lines_swapped_ten_times_never_go_blank_and_the_address_follows(visit):
    archive_noise(length_s=600)
    page = visit(f"/waveforms/?{urlencode(span(MIDNIGHT_S + 200, MIDNIGHT_S + 240))}&show=elements")
    for key in ["ArrowRight", "-", "ArrowLeft", "+", "ArrowRight"] * 2:
        with page.expect_response("**/figures/waveforms/*"):
            page.keyboard.press(key)
        found = strokes(drawn(page), "viewer")
        assert (len(found), min(found) > 150) == (25, True)
    assert page.evaluate("[document.querySelectorAll('canvas').length, viewer.data.length]") == [0, 25 + 4]
    page.keyboard.press("ArrowRight")
    page.wait_for_url("**start=2020-06-01T00:03:40&end=2020-06-01T00:04:20*")
    with page.expect_response("**/figures/waveforms/*"):
        page.go_back()
    expect(drawn(page).get_by_label("From (UTC)")).to_have_value("2020-06-01 00:03:20")

    page.get_by_label("Lines").select_option("beam")
    page.get_by_role("button", name="Larger").click()
    page.reload()
    assert (len(strokes(drawn(page), "viewer")), asked(page.url)["gain"]) == (1, "2")
    page.get_by_label("To (Hz)").fill("0.1")
    page.keyboard.press("Enter")
    expect(page.locator("figure .status")).to_contain_text("is no band")
    expect(page.locator("#viewer svg")).to_have_count(0)
    assert "400" in visit.problems.pop()
    page.get_by_label("To (Hz)").fill("1.5")
    page.keyboard.press("Enter")
    expect(page.locator("#viewer .js-line")).to_have_count(1)


def test_a_late_answer_does_not_replace_a_newer_view(visit):
    archive_noise(elements=2, length_s=600)
    page = visit("/waveforms/?start=2020-06-01T00:01&end=2020-06-01T00:02")
    held = []
    page.route("**/figures/waveforms/*", lambda route: held.append(route), times=1)
    # Not even a browser that fails to cancel the request may draw it.
    page.evaluate(IGNORED_ABORT)
    with page.expect_request("**/figures/waveforms/*"):
        page.keyboard.press("ArrowRight")
    with page.expect_response("**/figures/waveforms/?*start=2020-06-01T00%3A02*"):
        page.keyboard.press("ArrowRight")
    drawn(page)
    with page.expect_request_finished():
        held[0].continue_()
    page.wait_for_timeout(300)
    assert page.evaluate("viewer.data.at(-2).x0").startswith("2020-06-01 00:01:59.75")
    expect(page.get_by_label("From (UTC)")).to_have_value("2020-06-01 00:02:00")


def test_a_single_station_fits_a_phone_and_a_detection_without_waveforms_says_so(visit):
    station = archive(Scene(ONE_SITE, horizontals=[0]).plant(70, 60, 7.0, 30, radial=20))
    (detection,) = detect(station, {"name": "Z", "low_hz": 2.0, "high_hz": 8.0})
    page = visit(f"/detections/{detection.pk}/", viewport={"width": 360, "height": 740}, color_scheme="dark")
    assert (len(strokes(page, "components")), len(strokes(page, "polarization"))) == (3, 2)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    lone = add_detection(station, to_datetime(MIDNIGHT_S), detector="imported")
    for url in "/waveforms/", "/stations/S00/days/2020-09-13/", f"/detections/{lone.pk}/":
        page.goto(url)
        assert drawn(page).evaluate("document.documentElement.scrollWidth") == 360, url
    expect(page.locator("#notes")).to_contain_text("no waveforms of S00")
    expect(page.get_by_role("heading", name="Spectrogram")).to_be_hidden()
