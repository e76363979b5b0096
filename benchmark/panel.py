"""Times a stop with ten pages open in Chromium, and follows the panel's memory over 50 trays.

The real nodes run on a simulated station. It takes about eight minutes. The nine pages that only
watch stand for other devices, so their browser gives way to all else on this computer.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from playwright.sync_api import sync_playwright
from reporting import machine, peak_megabytes, table

from support.browser import TABLET, launch_chromium, panel_url
from support.ros_station import RosStation
from support.stations import NURSERY, small_station
from tray_planner.job import ExecutorState
from tray_planner.msg import RefillStatus, ShiftStatus
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.ros.runtime.isolation import isolate

PAGES, STOPS, TRAYS = 10, 30, 50
MOST_MS, MOST_GROWTH = 100, 1.05
PATIENT = {"feedback_timeout": 20, "arrival_timeout": 20}
CLICK = "() => { const now = Date.now(); document.getElementById('stop').click(); return now; }"


@contextmanager
def station_with_pages(
    browsers: list[Any], station: Any, simulator: dict[str, float]
) -> Iterator[tuple[RosStation, list[Any]]]:
    with (
        TemporaryDirectory() as folder,
        RosStation(Path(folder), station, use_sim_time="speed" in simulator) as ros,
    ):
        os.environ["ROS_LOG_DIR"] = folder
        ros.start("simulator", **simulator)
        ros.start("executor", **PATIENT)
        ros.start("camera", nominal_calibration=True)
        ros.start("planner", confirm_time=0.5)
        ros.start("panel", panel_port=0)
        ros.until(lambda: panel_url(ros.nodes.output("panel")))
        pages = [browser.new_page(viewport=TABLET) for browser in browsers]
        for page in pages:
            page.goto(panel_url(ros.nodes.output("panel")))
            page.wait_for_selector("#camera .cell", timeout=120_000)
        yield ros, pages
        for page in pages:
            page.close()


def with_least_priority(browser: Any) -> Any:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    (pid,) = (each["id"] for each in processes if each["type"] == "browser")
    os.setpriority(os.PRIO_PGRP, pid, 19)
    return browser


def delays(statuses: list[RefillStatus], pressed: float) -> list[float]:
    """Milliseconds from the press to each later status that says STOPPED."""
    stamps = (nanoseconds(s.header.stamp) / 1e6 for s in statuses if s.state == s.STOPPED)
    return [stamp - pressed for stamp in stamps if stamp > pressed]


def time_stops(browser: Any, watching: Any) -> bool:
    """From the press until the stamp of the executor's first STOPPED, which is after its brake."""
    ways: dict[str, list[float]] = {"Stop on a page": [], "a direct call of the service": []}
    browsers = [browser] + [watching] * (PAGES - 1)
    with station_with_pages(browsers, NURSERY, {}) as (ros, pages):
        statuses = ros.collect(RefillStatus, "refill_status", qos.LATCHED_BURST)
        ros.trigger("stop")
        for turn in range(STOPS):
            for way, times in ways.items():
                ros.until_state(ExecutorState.STOPPED)
                ros.trigger("resume")
                ros.until_state(ExecutorState.RUNNING)
                ros.wait(lambda: False, 0.3 + turn / 100)
                if "page" in way:
                    pressed = pages[0].evaluate(CLICK)
                else:
                    pressed = 1000 * time.time()
                    ros.trigger("stop")
                ros.until(partial(delays, statuses, pressed))
                times.append(delays(statuses, pressed)[0])
    rows = [(way, f"{median(times):.0f}", f"{max(times):.0f}") for way, times in ways.items()]
    print(table((f"{STOPS} stops in mid-move, {PAGES} pages open", "median (ms)", "worst"), rows))
    by_page, direct = ways.values()
    print(f"A page's stop takes {median(by_page) / median(direct):.2f} times a direct call's.\n")
    return max(by_page) <= MOST_MS


def follow_memory(browser: Any) -> bool:
    """The peak after the first tenth of the trays, and after all."""
    station = small_station(" ".join(["oooooo"] * 11 + ["o..o.o"]), " ".join(["oooooo"] * 12))
    simulator, peaks = {"speed": 20, "tray_change_time": 1.5}, {}
    with station_with_pages([browser] * 2, station, simulator) as (ros, _):
        shifts = ros.collect(ShiftStatus, "shift_status", qos.LATCHED)
        for trays in range(1, TRAYS + 1):
            ros.until(lambda trays=trays: shifts and shifts[-1].trays >= trays)
            peaks[trays] = peak_megabytes(ros.nodes.running["panel"].pid)
    shown = TRAYS // 10, TRAYS // 2, TRAYS
    print(table(("trays", *shown), [("the panel's peak memory (MB)", *map(peaks.get, shown))]))
    return peaks[TRAYS] <= MOST_GROWTH * peaks[TRAYS // 10]


def main() -> int:
    """Exits 1 if a target is missed."""
    isolate()
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        watching = with_least_priority(launch_chromium(playwright))
        met = [time_stops(browser, watching), follow_memory(browser)]
        print(f"\nOn {machine('aiohttp')}, Chromium {browser.version}.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
