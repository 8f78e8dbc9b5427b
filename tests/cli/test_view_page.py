"""The viewer's page, in Chromium."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from support.command import ROOT, frames, observable, sets, wait_for
from support.viewer import chromium, decoded, picture, saved, viewing

FLOCK = ["vicsek-transition", *sets("agents.count=200", "space.size=7", "vicsek.noise=10")]
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield chromium(playwright)


@pytest.fixture
def page(browser, kelpie):
    page = browser.new_page(viewport={"width": 800, "height": 500})
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda said: "GL_INVALID" in said.text and errors.append(said.text))
    yield page
    page.close()
    assert errors == []


def step(page):
    words = page.inner_text("#status").replace(",", "").split()
    return int(words[1]) if words[0] == "step" else -1


def go_on(page, steps):
    first = step(page)
    wait_for(lambda: step(page) > first + steps)


def pause(page):
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#play")).to_have_text("Play")


def lit(pixels):
    return pixels.max(axis=2) > 150


@pytest.mark.parametrize("preset", ["school-torus", "lattice-tourists", "ants-forage"])
def test_agents_are_drawn_and_move(page, preset):
    with viewing(preset) as address:
        page.goto(address)
        go_on(page, 30)
        first = lit(picture(page))
        go_on(page, 30)
        second = lit(picture(page))
    assert 100 < first.sum() < first.size / 2
    assert (first != second).sum() > 100


def test_colour_by_a_property_and_follow(page):
    with viewing("shepherd-fig2", *sets("sheep.fear=uniform(1, 3)", "goal.radius=0")) as address:
        page.goto(address)
        go_on(page, 10)
        pause(page)
        page.get_by_label("Follow").check()
        page.locator("#colour").select_option(label="fear")
        expect(page.locator("#legend")).to_contain_text("fear 1")
        red, green, blue = np.moveaxis(picture(page), 2, 0)
    is_high = (red > 180) & (green > 180) & (blue < 120)
    is_low = (red < 100) & (blue > 170)
    assert is_high.any() and is_low.any()
    middle = np.argwhere(is_high | is_low).mean(axis=0) / red.shape
    assert middle == pytest.approx([0.5, 0.5], abs=0.1)


def test_a_slider_changes_the_order_of_a_flock(page):
    with viewing(*FLOCK) as address:
        page.goto(address)
        order = page.locator("#measure-polarisation")
        wait_for(lambda: float(order.inner_text()) > 0.9)
        before = step(page)
        page.get_by_role("slider", name="vicsek.noise").press("End")
        wait_for(lambda: float(order.inner_text()) < 0.2)
        assert step(page) > before


@pytest.mark.parametrize("is_herd", [False, True])
def test_the_saved_config_replays_to_the_same_bits(page, kelpie, is_herd):
    source = ["shepherd-fig2", *sets("goal.radius=0")] if is_herd else FLOCK
    messages = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda m: messages.append(m)))
    with viewing(*source) as address:
        page.goto(address)
        go_on(page, 10)
        field = page.locator(f'[id="key-{"sheep.fear" if is_herd else "vicsek.noise"}"]')
        for value in ("3.3", "0.7"):
            field.fill(value)
            field.press("Enter")
            go_on(page, 10)
        if is_herd:
            page.get_by_label("Lead a dog").check()
            page.mouse.move(100, 100)
            page.mouse.move(200, 300, steps=4)
            go_on(page, 250)
        pause(page)
        Path("replay.toml").write_bytes(saved(page, "Save config"))
    header, positions = decoded(messages[-1])
    kelpie("run", "replay.toml", *sets("output.every=1"), "-o", "replay.h5")
    last = frames("replay.h5")[header["step"]]
    assert header["bounds"] == [last.min(axis=0).tolist(), last.max(axis=0).tolist()]
    assert positions == pytest.approx(last, abs=float(np.ptp(last)) / 65535)
    for name in ("polarisation", "gyration_radius", "angular_momentum"):
        assert observable("replay.h5", name)[-1] == header["measures"][name]
    assert [
        point for point in ("3.3]", "0.7]") if point not in Path("replay.toml").read_text()
    ] == []
    if is_herd:
        call = [float(header["values"][f"dogs.call_{axis}"]) for axis in "xy"]
        assert np.linalg.norm(last[-1] - call) <= 1.5


def test_a_stored_run_seeks_and_its_name_stays_text(page, kelpie):
    name = "<img src=x>.h5"
    kelpie("run", "shepherd-fig2", *sets("steps=200", "output.every=10"), "-o", name)
    with viewing(name) as address:
        page.goto(address)
        expect(page.locator("#status")).to_contain_text("finished")
        expect(page.get_by_role("heading")).to_have_text(name)
        page.get_by_role("slider", name="Frame").fill("7")
        expect(page.locator("#status")).to_contain_text("step 70 ")
        shown = float(page.inner_text("#measure-dog_distance"))
        page.locator("canvas").press(".")
        expect(page.locator("#status")).to_contain_text("step 80 ")
    assert shown == pytest.approx(observable(name, "dog_distance")[7], rel=0.005)


def test_a_model_in_python_shows_its_goal_and_its_verdict(page):
    with viewing(ROOT / "examples/python/herd.py") as address:
        page.goto(address)
        expect(page.locator("#legend")).to_contain_text("goal", timeout=60_000)
        expect(page.locator("#status")).to_contain_text("finished: success", timeout=90_000)


def test_a_bad_value_shows_its_message_and_the_run_goes_on(page):
    with viewing(*FLOCK) as address:
        page.goto(address)
        go_on(page, 50)
        before = step(page)
        field = page.locator('[id="key-vicsek.noise"]')
        field.fill("-4")
        field.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("vicsek.noise: must be")
        expect(field).to_have_value("10")
        assert step(page) >= before
        go_on(page, 20)


def test_the_page_recovers_from_a_lost_connection(page):
    page.add_init_script(
        "window.sockets = []; window.WebSocket = class extends WebSocket {"
        "constructor(url) { super(url); window.sockets.push(this); } }"
    )
    with viewing(*FLOCK) as address:
        page.goto(address)
        go_on(page, 10)
        page.evaluate("window.sockets[0].close()")
        wait_for(lambda: page.evaluate("window.sockets.length") == 2)
        go_on(page, 20)
        expect(page.get_by_role("alert")).to_be_hidden()
    expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
