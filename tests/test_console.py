"""The console, in headless Chromium."""

import json
import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright
from support import CHROMIUM_FLAGS, WAREHOUSE, require_tools, sa_recbs, write
from support.server import until

expect.set_options(timeout=30000)


@pytest.fixture(scope="module")
def browser():
    require_tools(["chromium", "--version"])
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a server's console. No script may fail in it, and it may load nothing from elsewhere."""
    faults = []

    def visit(server, width=1300, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(server.url) or faults.append(request.url))
        page.on("console", lambda note: "Content Security Policy" in note.text and faults.append(note.text))
        page.goto(server.url)
        return page

    yield visit
    for context in browser.contexts:
        context.close()
    assert faults == []


def spot(page, x, y):
    """Where a point of the site is on the screen."""
    until(lambda: page.evaluate("!!floor.site"), "the map")
    script = """(point) => {
        const [x, y] = toSite(point), at = floor.view(), box = $("floor").getBoundingClientRect();
        return [box.left + at.x(x), box.top + at.y(y)]; }"""
    return page.evaluate(script, [x, y])


def button(page, name):
    return page.get_by_role("button", name=name, exact=True).first


def row(page, kind, name):
    return page.locator(f"#{kind} li").filter(has=page.get_by_text(name, exact=True))


def test_a_job_is_made_by_clicking_and_outlives_the_server(serve, visit, depot, tmp_path):
    flags = ["--speed-up", 20, "--state", tmp_path / "state.yaml"]
    server = serve(depot, *flags)
    page = visit(server)
    page.mouse.click(*spot(page, 6.05, 1.35))
    page.mouse.click(*spot(page, 12, 3.6))
    page.get_by_label("confirm", exact=True).last.check()
    button(page, "Send the job").click()
    expect(page.locator("#robots")).to_contain_text('waits for a confirmation at stop 2 of job "job-1"')
    assert server.job("job-1")["stops"] == [[6, 1.3], pytest.approx([12, 3.6], abs=0.05)]

    server.kill()
    expect(page.locator("#stale")).to_contain_text("No connection to the server. Trying again. What you see is from")
    button(page, "Pause the fleet").click()
    expect(page.locator("#toast")).to_contain_text("The server has not answered")
    server = serve(depot, *flags, port=server.port)
    expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator("#log")).to_contain_text("events were missed")
    expect(page.locator("#trouble")).to_contain_text("Restored from the state file")
    button(page, "Resume the fleet").click()
    page.locator("#robots").get_by_role("button", name="Confirm job-1").click()
    expect(row(page, "jobs", "job-1").locator(".pill")).to_have_text("done")
    expect(page.locator("#done-jobs")).to_have_text("1")

    server.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#state")).to_have_text("stale")
    server.process.send_signal(signal.SIGCONT)
    expect(page.locator("#stale")).to_be_hidden()


def test_all_is_done_by_keyboard(serve, visit, depot):
    server = serve(depot)
    page = visit(server)
    spot(page, 0, 0)

    def press(name):
        for _ in range(60):
            if page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent").startswith(name):
                # Some statuses come meanwhile, and must not take the focus away.
                page.wait_for_timeout(600)
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {name}")

    press("New job")
    page.keyboard.type("nowhere\n")
    expect(page.locator("#refusal")).to_contain_text('No place is named "nowhere"')
    page.keyboard.press("Control+a")
    page.keyboard.type("far\n3.5, 2\n\n")
    expect(row(page, "jobs", "job-1")).to_contain_text("far → (3.5, 2.0)")
    press("Pause r1")
    expect(row(page, "robots", "r1")).to_contain_text("is paused")
    press("Cancel job-1")
    press("Cancel the job")
    expect(row(page, "jobs", "job-1")).to_contain_text("cancelled")

    press("Close an area")
    press("The map")
    for key in ("ArrowRight", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    press("Close the area")
    expect(row(page, "zones", "area-1")).to_contain_text("closed")
    press("Open area-1")
    expect(row(page, "zones", "area-1")).to_have_count(0)
    press("Stop the fleet")
    expect(page.locator("#state")).to_have_text("paused")
    press("Drop the work")
    expect(page.locator("#log")).to_contain_text("the fleet is stopped")
    expect(page.locator("#state")).to_have_text("paused")


def test_a_job_that_a_drawn_area_blocks_offers_to_open_that(serve, visit, depot):
    server = serve(depot, "--speed-up", 20)
    page = visit(server)
    button(page, "Close an area").click()
    page.mouse.click(*spot(page, 5, 0.5))
    page.mouse.click(*spot(page, 7, 2))
    page.keyboard.press("Enter")
    assert len(until(lambda: server.status()["zones"][1:], "the area")[0]["polygon"]) == 4
    server.ok("POST", "/api/jobs", {"name": "j", "stops": [{"at": "shelf"}]})
    expect(row(page, "jobs", "j")).to_contain_text('stop 1 of job "j" at (6, 1.3) cannot be served')
    row(page, "jobs", "j").get_by_role("button", name="Open area-1").click()
    expect(row(page, "jobs", "j").locator(".pill")).to_have_text("done")


def test_on_a_phone_it_fits_takes_taps_and_keeps_names_as_text(serve, visit, depot):
    name = "<img src=x onerror=throw(1)>\"'\\" + "w" * 120
    problem = json.loads(depot.read_text())
    problem["robots"][1]["name"] = problem["zones"][0]["name"] = name
    server = serve(write(depot, problem | {"places": {name: [6, 1.3]}}), "--speed-up", 20)
    page = visit(server, width=360, has_touch=True)
    page.touchscreen.tap(*spot(page, 6, 1.3))
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_label("confirm", exact=True).check()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    button(page, "Send the job").tap()
    until(lambda: server.status()["jobs"] and server.job(name)["awaits_confirmation"], "the robot")
    for tab in ("Robots", "Zones", "Log", "Jobs"):
        button(page, tab).tap()
        expect(page.locator(f"#{tab.lower()}").get_by_text(name).first).to_be_visible()
        assert page.evaluate("[document.documentElement.scrollWidth, document.images.length]") == [360, 0]
    button(page, f"Confirm {name}").tap()
    expect(page.locator("#jobs .pill")).to_have_text("done")
    assert "sa_recbs_battery_ratio{robot=" + json.dumps(name) + "}" in server.ok("GET", "/metrics")


def test_it_asks_for_a_token_and_a_watcher_gets_no_commands(serve, visit, depot):
    boss, guest = "b" * 20, "g" * 20
    server = serve(depot, token=boss, environment={"SA_RECBS_TOKEN": boss, "SA_RECBS_WATCH_TOKEN": guest})
    for token in (guest, boss):
        page = visit(server)
        for given, words in (("wrong", "needs a token"), (token, "is wrong")):
            expect(page.locator("#login[open]")).to_contain_text(words)
            page.get_by_label("Token", exact=True).fill(given)
            page.keyboard.press("Enter")
        expect(page.locator("#robots li")).to_have_count(2)
        expect(page.get_by_role("button", name=re.compile("Stop|Pause|New job"))).to_have_count(
            5 if token == boss else 0
        )
    button(page, "Pause the fleet").click()
    expect(row(page, "robots", "r1")).to_contain_text("stands, because the fleet is paused")


def test_a_paused_animation_keeps_its_shape_when_a_panel_takes_room(browser, tmp_path):
    assert sa_recbs("plan", WAREHOUSE, "--html", tmp_path / "plan.html").returncode == 0
    page = browser.new_page()
    page.goto(f"{(tmp_path / 'plan.html').as_uri()}#t=25")
    fits = """() => { const { width, height, clientWidth, clientHeight } = $("floor");
        return Math.abs(width - clientWidth) + Math.abs(height - clientHeight) < 2; }"""
    until(lambda: page.evaluate(fits), "the first picture")
    page.evaluate("""$("floor").style.height = "200px" """)
    until(lambda: page.evaluate(fits), "a picture of the new size")
    page.close()
