"""The pages in a real browser: drawn offline, with no errors, and with names kept as text."""

import os
import shutil
from base64 import b64encode
from dataclasses import replace
from pathlib import Path

import pytest

from steelsched import files
from steelsched.buffers import time_buffer
from steelsched.cli import main
from steelsched.report.experiment import experiment_page
from steelsched.simulation import execute
from tests.report import made_up
from tests.report.plant import AWKWARD, MONDAY, plant, real_week, saved

api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = api.expect

pytestmark = pytest.mark.slow

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PATIENCE = 120_000  # milliseconds
WEEK = Path(__file__).parents[1] / "cases" / "weeks" / "w00"


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, BROWSERS)), None)
    if found is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("there is no Chromium on PATH")
    expect.set_options(timeout=PATIENCE)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET, timeout=PATIENCE)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if the page complains, asks for anything or runs a name."""
    page = browser.new_page(viewport={"width": 1280, "height": 1000}, offline=True)
    page.set_default_timeout(PATIENCE)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path: Path):
        page.goto(path.as_uri())
        requests.remove(path.as_uri())
        page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")
        return page

    yield open_page
    ran = page.evaluate("window.ran")
    page.close()
    assert (complaints, ran) == ([], None)
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == []


def written(command: list[str], folder: Path) -> Path:
    assert main([*command, "--runs", "200", "--out", str(folder / "page.html")]) == 0
    return folder / "page.html"


def test_a_solved_week_is_drawn_and_zooms(visit, tmp_path):
    plan = str(tmp_path / "plan")
    solve = ["solve", str(WEEK), "--objective", "min-earliness", "--solver", "search"]
    assert main([*solve, "--work", "0.2", "--workers", "1", "--out", plan]) == 0
    page = visit(written(["report", str(WEEK), plan], tmp_path))
    instance = files.read_instance(WEEK)
    starts = files.read_schedule(plan, instance).order_starts
    bars, every = page.locator(".jobs_marks path"), len(instance.jobs) * len(instance.stages)
    expect(bars).to_have_count(every)
    expect(page.locator(".orders_marks path")).to_have_count(
        len({(product, starts[order.name]) for order in instance.orders for product in order.needs})
    )
    assert page.locator(".stock_marks path").count() > len(instance.products)

    page.get_by_role("button", name="Day").click()
    expect(bars).not_to_have_count(every)
    assert bars.count() < every / 4
    page.locator(".zooming").dblclick()
    expect(bars).to_have_count(every)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(bars).not_to_have_count(every)


def test_hovering_dragging_choosing_and_saving(visit, tmp_path):
    instance, plan = plant(start=MONDAY)
    page = visit(written(saved(tmp_path, instance, plan=plan), tmp_path))
    page.locator(".jobs_marks path").last.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text("Job J2 at CC")
    expect(page.locator("#vg-tooltip-element")).to_contain_text("Mon 15 Mar 09:50 (230)")

    slider = page.locator("input[type=range]")
    page.get_by_label("Zoom in").click()
    expect(slider).to_be_enabled()
    before = slider.input_value()
    chart = page.locator(".zooming")
    chart.drag_to(chart, source_position={"x": 600, "y": 9}, target_position={"x": 500, "y": 9})
    expect(slider).not_to_have_value(before)
    assert float(slider.input_value()) > float(before)

    page.locator("#orders-table").get_by_role("button", name="tight").click()
    expect(chart.get_by_text("due", exact=True)).to_be_visible()
    expect(page.locator('.jobs_marks path[stroke-width="2"]')).to_have_count(2)
    for kind, mark in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as download:
            page.get_by_role("button", name=kind).click()
        assert download.value.path().read_bytes().startswith(mark)


def test_lists_sort_and_search_and_the_key_fits_a_narrow_page(visit, tmp_path):
    instance, plan = real_week()
    page = visit(written(saved(tmp_path, replace(instance, start=MONDAY), plan=plan), tmp_path))
    orders = page.locator("#all-orders-table")
    names = orders.locator("tbody tr:visible button")
    for expected in (["tight", "bought", "rush", "big"], ["rush", "bought", "tight", "big"]):
        orders.get_by_role("button", name="start").click()
        expect(names).to_have_text(expected)
    orders.get_by_role("button", name="order").click()
    orders.get_by_role("searchbox").fill("SLAB time")
    expect(names).to_have_text(["bought", "tight"])
    expect(orders.locator("output")).to_have_text("2 of 4 rows")

    fits = "lists => lists.every((list) => list.scrollWidth <= list.clientWidth)"
    assert page.locator(".linked").evaluate_all(fits)

    page.set_viewport_size({"width": 360, "height": 1000})
    page.wait_for_function(
        """() => {
            const box = document.querySelector(".zooming").getBoundingClientRect();
            const key = [...document.querySelectorAll(".key_marks text")];
            return key.length > 5 && document.documentElement.scrollWidth <= innerWidth && key
                .map((label) => label.getBoundingClientRect())
                .every((label) => label.right <= box.right && label.bottom <= box.bottom);
        }"""
    )


def test_a_comparison_with_an_executed_schedule_keeps_names_as_text(visit, tmp_path):
    instance, plan = plant(AWKWARD)
    schedules = {
        "plan": plan,
        "a&b '+c+'": time_buffer(instance, plan, 30),
        "constructor": execute(instance, plan, {(AWKWARD[5], AWKWARD[1]): 45}),
    }
    page = visit(written(saved(tmp_path, instance, **schedules), tmp_path))
    expect(page.locator(".jobs_marks path")).to_have_count(3 * 4)
    assert page.locator("#comparison .role-legend-label").all_text_contents() == list(schedules)
    assert "Planned against actual" in page.locator("#schedule-3 figcaption").all_inner_texts()
    names = page.locator("#orders-1-table td button").all_text_contents()
    assert sorted(names) == sorted(AWKWARD[6:])
    tooltip = page.locator("#vg-tooltip-element")
    page.locator(".jobs_marks path").first.hover()
    expect(tooltip).to_contain_text(f"Job {AWKWARD[4]} at {AWKWARD[0]}")
    expect(tooltip).to_contain_text(f"300 of {AWKWARD[2]}")
    assert page.locator("img").count() == 0


def test_the_page_of_an_experiment(visit, tmp_path):
    metrics = made_up.metrics(4).replace({"breakdowns:mtbf=2000,mttr=90": AWKWARD[2]})
    made = experiment_page(metrics, made_up.solves(metrics), {AWKWARD[4]: AWKWARD[2]})
    (tmp_path / "report.html").write_bytes(made["report.html"])
    page = visit(tmp_path / "report.html")
    png = f"data:image/png;base64,{b64encode(made['charts/gains.png']).decode()}"
    decode = "async src => { const i = new Image(); i.src = src; await i.decode(); return i.width }"
    assert page.evaluate(decode, png) > 1000
    expect(page.locator(".drawn > svg")).to_have_count(sum(name.endswith(".svg") for name in made))
    points = page.locator("#objectives-chart .mark-symbol.role-mark path")
    expect(points).to_have_count(2 * 4 * 3)  # metrics, objectives, alphas
    expect(points.first).to_be_visible()
    assert points.first.text_content().startswith("#Tard of makespan (uniform, alpha 0.10): ")
    assert page.locator(".verdict").all_inner_texts()[:2] == ["holds", "fails"]
    expect(page.locator(".figures")).to_contain_text("8 of 16")
    expect(page.locator("#table4-table tbody tr")).to_have_count(2 * len(made_up.EFFECTS))
    expect(page.locator("#gains-chart")).to_contain_text(AWKWARD[2])
    assert page.locator("#about dt, #about dd").all_inner_texts() == [AWKWARD[4], AWKWARD[2]]


@pytest.mark.parametrize("with_plan", [True, False])
def test_a_timetable_of_charges_joins_the_page(visit, tmp_path, with_plan):
    instance, plan = plant(start=MONDAY)
    jobs = tuple(replace(job, charges=2) for job in instance.jobs)
    _, mill, schedule = saved(tmp_path, replace(instance, jobs=jobs), plan=plan)
    timetable = tmp_path / "timetable"
    assert main(["expand", mill, schedule, "--work", "0.2", "--out", str(timetable)]) == 0
    page = visit(written(["report", mill, *[schedule] * with_plan, str(timetable)], tmp_path))
    section = page.locator("section").last
    expect(section).to_contain_text("the charges of plan" if with_plan else "not on this page")
    expect(section).to_contain_text("Jobs that end as planned")
    operations = len((timetable / "charges.csv").read_text().splitlines()) - 1
    assert section.locator(".charges_marks path").count() == operations > 0
