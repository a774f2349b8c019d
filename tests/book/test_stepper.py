"""Use the introduction's figure as a reader would, and check its numbers against the library."""

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import cocycle as cc
from replication import cases
from replication.tracks import ikeda_tracks

pytestmark = pytest.mark.site

PAGE = "book/intro.html"
MAPS = {"periodic": cases.IKEDA_65.periodic_map, "chaotic": cases.IKEDA_65.chaotic_map}


@pytest.fixture(scope="module")
def tracks():
    return ikeda_tracks()


@pytest.fixture
def figure(page, site_url):
    page.goto(f"{site_url}/{PAGE}", wait_until="networkidle")
    return page


def step_slider(page):
    return page.get_by_role("slider", name="Step", exact=True)


def turn_slider(page):
    return page.get_by_role("slider", name="Turn")


def numbers(page, orbit, selector):
    texts = page.locator(f'[data-orbit="{orbit}"] {selector}').all_text_contents()
    return [float(text.strip("×°")) for text in texts]


def drawn(page, orbit, part):
    """The points of a part of a scene, in radii of its circle."""
    scene = page.locator(f'[data-plot="{orbit}"]')
    x, y, radius = (float(scene.locator(".circle").get_attribute(name)) for name in ("cx", "cy", "r"))
    points = [point.split() for point in scene.locator(part).get_attribute("d")[1:].split("L")]
    return (np.array(points, dtype=float) - (x, y)) / (radius, -radius)


def assert_lap_swaps(page):
    assert numbers(page, "periodic", ".lap")[0] < 1 < numbers(page, "chaotic", ".lap")[0]
    page.get_by_role("button", name="Swap this lap").click()
    assert numbers(page, "periodic", ".lap")[0] > 1 > numbers(page, "chaotic", ".lap")[0]
    assert 0.5 < abs(float(turn_slider(page).input_value())) < 1.5


def test_it_comes_before_any_code(figure):
    expect(figure.locator(".cell").first.locator(".cell_input")).to_have_count(0)
    expect(figure.locator(".cell").first.locator(".stepper .scenes")).to_be_in_viewport(ratio=1)


def test_tracks_are_orbits_of_the_papers_maps(tracks):
    for track in tracks:
        system = MAPS[track.name]
        np.testing.assert_allclose(system(track.states[:-1]), track.states[1:], atol=1e-12)
        np.testing.assert_allclose(system.jacobian(track.states), track.jacobians, atol=1e-12)
        exponent = cc.lyapunov(cases.production(system)).value
        assert track.growth[:40].mean() == pytest.approx(exponent, abs=0.005)


def test_every_step_shows_the_librarys_numbers(figure, tracks):
    for step in range(1, 41):
        step_slider(figure).fill(str(step))
        for track in tracks:
            factor, most, angle = numbers(figure, track.name, "[data-fact]")
            next_stretch = np.linalg.svd(track.jacobians[step]).Vh[0]
            cosine = abs(next_stretch @ track.tangents[step])
            assert factor == pytest.approx(np.exp(track.growth[step - 1]), abs=0.0051)
            assert most == pytest.approx(np.exp(cc.log_singular_value(track.jacobians)[step - 1]), abs=0.0051)
            assert angle == pytest.approx(np.degrees(np.arccos(cosine)), abs=0.051)


@pytest.mark.parametrize("step", [1, 4, 40])
def test_the_picture_is_the_jacobians(page, site, tracks, step):
    page.goto((site / PAGE).as_uri())  # it also works from a file
    step_slider(page).fill(str(step))
    for track in tracks:
        jacobian = track.jacobians[step - 1]
        circle = np.linalg.solve(jacobian, drawn(page, track.name, ".ellipse").T)
        np.testing.assert_allclose(np.linalg.norm(circle, axis=0), 1, atol=0.02)
        tip = drawn(page, track.name, ".head")[1]
        np.testing.assert_allclose(tip, jacobian @ track.tangents[step - 1], atol=0.01)
        end = drawn(page, track.name, ".next")[0]
        assert abs(end @ np.linalg.svd(track.jacobians[step]).Vh[1]) < 0.01


def test_a_turn_changes_the_laps_as_the_matrices_say(figure, tracks):
    for turn in (0, -2, -0.5, 1.2):
        turn_slider(figure).fill(str(turn))
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        for track in tracks:
            vector = np.array([[cos, -sin], [sin, cos]]) @ track.jacobians[0] @ track.tangents[0]
            lengths = [1, np.linalg.norm(vector)]
            for jacobian in track.jacobians[1:40]:
                vector = jacobian @ vector
                lengths.append(np.linalg.norm(vector))
            laps = np.divide(lengths[10::10], lengths[:-1:10])
            np.testing.assert_allclose(numbers(figure, track.name, ".lap"), laps, rtol=0.02)


def test_keyboard(figure):
    address, keys = figure.url, figure.keyboard
    figure.get_by_role("button", name="Back").focus()
    for presses, step in (
        (["Enter", "Enter"], "0"),
        (["Tab", "Space", "ArrowRight"], "1"),
        (["Tab", "Tab", "ArrowRight"], "2"),
        (["End"], "40"),
    ):
        for key in presses:
            keys.press(key)
        expect(step_slider(figure)).to_have_value(step)
        assert step_slider(figure).get_attribute("aria-valuetext").startswith(f"step {step},")
    for key in ("Tab", "Enter", "Tab", "Enter", "Tab", "ArrowLeft"):  # swap, undo, and turn by one notch
        keys.press(key)
    assert turn_slider(figure).get_attribute("aria-valuetext").startswith("−0.1°")
    assert figure.url == address


def test_play_acts_out_each_step_and_stops(figure):
    step_slider(figure).fill("38")
    figure.get_by_role("button", name="Play").click()
    expect(figure.get_by_role("button", name="Pause")).to_be_visible()
    figure.wait_for_function("document.querySelector('[data-plot=periodic] .label')")
    expect(figure.get_by_role("button", name="Play")).to_be_visible(timeout=20_000)
    expect(step_slider(figure)).to_have_value("40")


def test_nothing_moves_for_a_reader_who_asks_for_that(figure):
    figure.emulate_media(reduced_motion="reduce")
    figure.get_by_role("button", name="Next step").click()
    assert figure.locator('[data-plot="periodic"] text').text_content() == "next stretch"


def test_on_a_phone_nothing_is_cut_off_tiny_or_jumping(page, site_url):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(f"{site_url}/{PAGE}", wait_until="networkidle")
    assert_lap_swaps(page)
    heights = set()
    for step in range(12):
        step_slider(page).fill(str(step))
        heights.add(page.locator(".stepper").bounding_box()["height"])
        assert not page.evaluate(
            """() => [...document.querySelectorAll('.stepper :is(text, span, button, .heading)')]
            .filter(each => {
                const box = each.getBoundingClientRect();
                const frame = each.closest('svg, .stepper').getBoundingClientRect();
                return box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1
                    || parseFloat(getComputedStyle(each).fontSize) < 11;
            }).map(each => each.textContent)"""
        ), step
    assert len(heights) == 1


def test_dark_theme_has_light_text_and_no_light_panel(page, site_url):
    page.emulate_media(color_scheme="dark")
    page.goto(f"{site_url}/{PAGE}", wait_until="networkidle")
    fill = page.locator(".stepper text.note").first.evaluate("each => getComputedStyle(each).fill")
    assert min(map(int, fill[4:-1].split(","))) > 150
    expect(page.locator(".output:has(.stepper)")).to_have_css("background-color", "rgba(0, 0, 0, 0)")


def test_print_and_a_browser_without_scripts_get_the_film_strip(figure, browser):
    expect(figure.locator(".stepper .still")).to_be_hidden()
    figure.emulate_media(media="print")
    expect(figure.locator(".stepper .still")).to_be_visible()
    expect(figure.locator(".stepper .view")).to_be_hidden()
    with browser.new_context(java_script_enabled=False) as context:
        plain = context.new_page()
        plain.goto(figure.url)
        assert plain.locator(".stepper .still").is_visible()


def test_notebook_output_needs_nothing_else(page, site):
    notebook = nbformat.read(site / "_sources/book/intro.ipynb", 4)
    output = next(cell for cell in notebook.cells if cell.get("outputs")).outputs[0].data
    faults = []
    page.on("request", lambda request: request.url.startswith("data:") or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.set_content(output["text/html"])
    assert_lap_swaps(page)
    assert not faults and "image/png" in output
