"""The HTML animation, in headless Chromium."""

import html
import json
import os
import re
import subprocess

import pytest
from support import CHROMIUM_FLAGS, WAREHOUSE, require_tools, sa_recbs, write

FLAGS = [*CHROMIUM_FLAGS, "--headless", "--virtual-time-budget=20000", "--dump-dom"]
# Frames are driven by hand, at 60 a second, because a headless browser without a screen draws none.
CLOCKWORK = """<script>
let pending = [], now = 0; const errors = [];
window.requestAnimationFrame = (callback) => pending.push(callback);
window.onerror = (message) => errors.push(message);
const frames_ = (count) => { while (count--) { now += 1000 / 60; pending.splice(0).forEach((run) => run(now)); } };
</script>"""


@pytest.fixture
def browse(tmp_path):
    require_tools(["chromium", "--version"])

    def browse(command, problem, script, *flags, width=1200):
        """What `script` returns when it is run in the page."""
        page = tmp_path / "page.html"
        assert sa_recbs(command, problem, "--html", page, *flags).returncode == 0
        assert not re.search(r"https?:|src=\"(?!data:)", page.read_text())
        probe = f"""<script>onload = () => {{
            document.body.style.width = "{width}px"; frames_(1);
            const result = (() => {{ {script} }})(), requests = performance.getEntriesByType("resource").length;
            document.body.textContent = JSON.stringify({{ result, errors, requests }}); }};</script>"""
        page.write_text(page.read_text().replace("</title>", "</title>" + CLOCKWORK, 1) + probe)
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [
            "chromium",
            *FLAGS,
            *sandbox,
            f"--user-data-dir={tmp_path}/profile",
            f"--window-size={width},800",
            page.as_uri(),
        ]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        report = json.loads(html.unescape(re.search(r"<body[^>]*>(.*)</body>", dom, re.DOTALL)[1]))
        assert (report["errors"], report["requests"]) == ([], 0)
        return report["result"]

    return browse


def test_play_pause_scrub_speed_and_zoom(browse):
    script = """
        const picture = () => $("floor").toDataURL(), seen = {};
        $("speed").value = 10; frames_(60); seen.played = state.time;
        $("play").click(); frames_(1); const paused = state.time; frames_(30);
        seen.paused = [state.time === paused, $("play").textContent];
        let before = picture(); $("scrub").value = $("scrub").max; $("scrub").oninput(); frames_(1);
        seen.end = [picture() !== before, $("served").textContent];
        before = picture(); $("zoom-in").click(); frames_(1); seen.zoomed = picture() !== before;
        $("fit").click(); frames_(1); seen.fitted = floor.zoom === 1;
        seen.figures = [...document.querySelectorAll("dt")].map((term) => term.textContent);
        const tab = { key: "Tab", bubbles: true, cancelable: true };
        seen.tabs = document.body.dispatchEvent(new KeyboardEvent("keydown", tab));
        return seen;"""
    seen = browse("plan", WAREHOUSE, script)
    assert seen.pop("played") == pytest.approx(10, abs=0.3)
    figures = ["flowtime", "its lower bound", "makespan", "goals served"]
    assert seen == {
        "paused": [True, "Play"],
        "end": [True, "12 of 12"],
        "zoomed": True,
        "fitted": True,
        "tabs": True,
        "figures": figures,
    }


def test_a_simulated_mission_fits_a_phone_and_shows_its_stalls(browse):
    script = """
        const items = [...document.querySelectorAll("body *")];
        const right = Math.max(...items.map((item) => item.getBoundingClientRect().right));
        return [right, spans.some((spells) => spells.length > 5)];"""
    assert browse("simulate", WAREHOUSE, script, "--delays", 0.3, width=360) == [360, True]


def test_names_stay_text(browse, tmp_path):
    name = "</script><img src=x onerror=errors.push(1)><!--/*SCENE*/"
    problem = {"grid": ["..."], "robots": [{"name": name, "start": [0, 0]}], "goals": [{"name": name, "at": [2, 0]}]}
    script = "return [scene.robots[0].name, scene.robots[0].goals[0].name, document.images.length];"
    assert browse("plan", write(tmp_path / "p.yaml", problem), script) == [name, name, 0]


def test_a_thousand_robots_are_drawn_with_little_work(browse, tmp_path):
    robots = [
        {"name": f"r{n}", "start": [2 * (n % 50), 2 * (n // 50)], "end": [2 * (n % 50), 2 * (n // 50) + 59]}
        for n in range(1000)
    ]
    script = """
        let calls = 0; const pen = CanvasRenderingContext2D.prototype;
        for (const name of ["fill", "stroke", "lineTo", "fillRect", "fillText"]) {
            const real = pen[name]; pen[name] = function (...given) { calls++; real.apply(this, given); };
        }
        frames_(1); return [calls, $("title").textContent];"""
    calls, title = browse(
        "plan", write(tmp_path / "p.yaml", {"grid": ["." * 100] * 100, "robots": robots}), script, "--effort", "fast"
    )
    assert title == "1,000 robots" and 1000 <= calls < 2500
