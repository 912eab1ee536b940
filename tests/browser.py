"""Opens HTML reports in Chromium. Usage: browser.py RAILVERIFY [FOLDER_FOR_SCREENSHOTS]"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parent.parent


def finding_leads_to_its_place(page):
    link = page.get_by_role("link", name="the signal N2 has no detector")
    place = page.locator(link.get_attribute("href"))
    expect(place).to_have_css("stroke", "none")
    link.click()
    expect(place).to_be_in_viewport()
    expect(place).not_to_have_css("stroke", "none")


def run_can_be_stepped_through(page):
    shown = page.locator(".run > div:visible")
    expect(shown).to_have_count(1)
    last = shown.inner_text()
    page.locator(".run > label").first.click()
    first = shown.inner_text()
    page.keyboard.press("ArrowRight")
    expect(shown).to_have_count(1)
    assert len({first, shown.inner_text(), last}) == 3


REPORTS = {
    "findings": ("check tests/layouts/loop.railml --spec std:signalling", finding_leads_to_its_place),
    "hazard": ("interlock stations/junction.csv --table stations/junction-faulty.csv", run_can_be_stepped_through),
    "system": ("prove tests/acceptance/systems/lock-service.props", run_can_be_stepped_through),
}


def main(binary, screenshots=None):
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, (command, check) in REPORTS.items():
            report = Path(folder, f"{name}.html")
            arguments = [Path(binary).resolve(), *command.split(), "--report", report]
            assert subprocess.run(arguments, cwd=ROOT, capture_output=True, check=False).returncode in (0, 1)
            page = browser.new_page()
            events = []
            page.on("request", lambda request, events=events: events.append(request.url))
            page.on("console", lambda message, events=events: events.append(message.text))
            page.goto(report.as_uri())
            check(page)
            assert events == [report.as_uri()], events
            if screenshots:
                page.screenshot(path=Path(screenshots, f"{name}.png"))
            print(f"ok {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
