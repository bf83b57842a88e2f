"""What the Python tests share."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# Third-party maps and problems with an independent judge. They are not part of the repository.
REFERENCE = ROOT.parent / "shared"
WAREHOUSE = ROOT / "examples" / "warehouse.yaml"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def sa_recbs(*arguments, **options):
    return subprocess.run(["sa_recbs", *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def assert_valid(problem, plan, *flags):
    """By our verifier, and by the independent judge where that is at hand."""
    verdict = sa_recbs("check", problem, plan, *flags)
    assert verdict.returncode == 0, verdict.stderr
    if REFERENCE.exists():
        judge = [sys.executable, REFERENCE / "tools" / "judge.py", problem, plan, *flags]
        verdict = subprocess.run(judge, capture_output=True, text=True)
        assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def write(path, data):
    """JSON is YAML too."""
    path.write_text(json.dumps(data))
    return path


def require_tools(*probes):
    """Skips a test that needs system packages or rights, which only .ci/run sees to. Under CI on Debian, fails it."""
    for probe in probes:
        if not shutil.which(probe[0]) or subprocess.run(probe, capture_output=True).returncode != 0:
            is_promised = os.environ.get("CI") and "ID=debian" in Path("/etc/os-release").read_text().splitlines()
            (pytest.fail if is_promised else pytest.skip)(f"`{' '.join(probe)}` does not work here")
