"""`uelc serve`, in Chromium. With UELC_SCREENSHOTS, a folder gets pictures of the page."""

import http.client
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from engines import ROOT
from playwright.sync_api import expect, sync_playwright
from servers import program, skip

SHOP = ["--load", ROOT / "fixtures/shop/rows.sql"]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 860}) as context:
        own, faults = context.new_page(), []
        own.on("pageerror", faults.append)
        own.on("console", lambda line: line.type == "error" and faults.append(line.text))
        own.on("request", lambda asked: "//127.0.0.1:" in asked.url or faults.append(asked.url))
        yield own
        assert faults == []


@pytest.fixture
def serve(tmp_path):
    # Without it, the wheel has no page.
    program("npm")
    with ExitStack() as running:

        def start(*words):
            words = [sys.executable, "-m", "uelc", "serve", *map(str, words)]
            own = running.enter_context(
                subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True)
            )
            running.callback(own.terminate)
            return own.stdout.readline().strip()

        yield start


@pytest.fixture
def shop_file(tmp_path):
    return Path(shutil.copy(ROOT / "fixtures/shop/model.json", tmp_path))


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def picture(page, name):
    for width, scheme in [(390, "light"), (1280, "dark"), (1280, "light")]:
        page.set_viewport_size({"width": width, "height": 860})
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("UELC_SCREENSHOTS"):
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder, f"{name}-{width}-{scheme}.png"), full_page=True)


def accept(page, name):
    expect(page.get_by_role("option", selected=True).and_(page.locator("li"))).to_contain_text(name)
    # The editor ignores a key that comes at once after it has opened its list.
    page.wait_for_timeout(150)
    page.keyboard.press("Enter")


def test_a_band_is_typed_mended_saved_and_grouped_by(page, serve, tmp_path):
    corpus = os.environ.get("UELC_CORPUS") or skip("UELC_CORPUS is not set")
    chinook = Path(corpus, "data/chinook.sqlite")
    page.goto(serve("--db", chinook))
    press(page, "Track")
    page.get_by_label("Name").fill("Length")
    editor = page.get_by_role("textbox", name="Expression")
    editor.press_sequentially("mill")
    accept(page, "Milliseconds")
    editor.press_sequentially(' < 180000 ? "Short" : Milisecond < 360000 ? "Medium" : "Long"')
    expect(region(page, "Definition")).to_contain_text("unknown name Milisecond")
    expect(page.locator(".cm-lintRange-error")).to_have_text("Milisecond")
    picture(page, "error")
    press(page, "Write Milliseconds")

    with closing(sqlite3.connect(f"file:{chinook}?mode=ro", uri=True)) as connection:
        band = "iif(Milliseconds < 180000, 'Short', iif(Milliseconds < 360000, 'Medium', 'Long'))"
        counts = connection.execute(
            f"SELECT {band}, count(*) FROM Track GROUP BY 1 ORDER BY 2 DESC"
        ).fetchall()
    expect(page.get_by_role("status")).to_contain_text("String")
    expect(region(page, "Values").locator("tbody tr").first.locator("td")).to_have_text(
        ["1", "343719", "Medium"]
    )
    expect(region(page, "Distribution").locator(".number")).to_have_text(
        [f"{n:,}" for _, n in counts]
    )
    press(page, "mysql")
    expect(region(page, "SQL")).to_contain_text("CASE WHEN `Track`.`Milliseconds` < 180000")
    press(page, "postgres")
    picture(page, "define")

    page.keyboard.press("Control+s")
    expect(page.get_by_role("status")).to_contain_text("Saved in model.json")
    track = json.loads((tmp_path / "model.json").read_text())["entities"][-1]
    assert track["attributes"][-1] == {"name": "Length", "expression": editor.inner_text()}

    press(page, "Explore")
    page.get_by_label("Add a key").select_option(label="Length")
    expect(region(page, "Table").locator("td")).to_have_text(
        [str(own) for row in counts for own in row]
    )
    expect(region(page, "Chart").locator(".bar")).to_have_count(3)
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().splitlines() == [
        "Length,rows",
        *(f"{a},{b}" for a, b in counts),
    ]
    picture(page, "explore")

    press(page, "Invoice")
    page.get_by_label("Add a key").select_option(label="InvoiceDate by quarter")
    page.get_by_label("Add a key").select_option(label="BillingCountry")
    page.get_by_label("Add a measure").select_option(label="sum of Total")
    press(page, "Remove rows")
    page.get_by_role("textbox", name="Filter").fill('BillingCountry in ["USA", "Canada"]')
    expect(region(page, "Chart").locator("polyline")).to_have_count(2)
    picture(page, "lines")

    press(page, "Define")
    editor.fill("number.round(Double(Total) * 1.2)")
    expect(region(page, "Distribution").locator("rect").first).to_be_visible()
    expect(region(page, "Differences between engines")).to_contain_text("rounding")
    picture(page, "histogram")


def test_data_is_only_ever_text(page, serve, tmp_path):
    markup = "<script>document.title='run'</script><img src=x onerror=alert(1)>"
    (tmp_path / "rows.sql").write_text(
        f'CREATE TABLE "<i>t" ("<u>a" TEXT); INSERT INTO "<i>t" VALUES (\'{markup.replace(chr(39), chr(39) * 2)}\'), (\'=1+1\')'
    )
    page.goto(serve("--load", "rows.sql"))
    page.get_by_role("button", name="<u>a").click()
    expect(region(page, "Values").locator("td").first).to_have_text(markup)
    expect(region(page, "Distribution").locator(".label").first).to_have_text(markup)
    press(page, "Explore")
    page.get_by_label("Add a key").select_option(label="<u>a")
    expect(region(page, "Table").locator("td").first).to_have_text(markup)
    assert page.locator("body script, body img[src], body u").count() == 0
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert "\n'=1+1,1" in download.value.path().read_text()


def test_the_keyboard_alone_defines_a_measure(page, serve, shop_file):
    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("own => own === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {target}")

    page.goto(serve("--model", shop_file, *SHOP))
    for name in ["product", "Measure"]:
        tab_to(page.get_by_role("button", name=name, exact=True))
        page.keyboard.press("Enter")
    tab_to(page.get_by_role("textbox", name="Expression"))
    page.keyboard.type("medi")
    accept(page, "median")
    expect(page.locator(".signature")).to_contain_text("The middle value")
    page.keyboard.type("cost")
    expect(region(page, "Values").locator("td")).to_have_text(["21.75"])
    tab_to(page.get_by_label("Name"))
    page.keyboard.type("usual cost")
    tab_to(page.get_by_role("button", name="Save"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("list", name="Measures")).to_contain_text("usual cost")


def test_save_does_not_overwrite_a_file_that_has_changed(page, serve, shop_file):
    page.goto(serve("--model", shop_file))
    page.get_by_label("Name").fill("twice")
    page.get_by_role("textbox", name="Expression").fill("id * 2")
    theirs = shop_file.read_text().replace('"Low"', '"Cheap"').replace('\\"Low\\"', '\\"Cheap\\"')
    shop_file.write_text(theirs)
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("has changed since it was read")
    assert shop_file.read_text() == theirs
    press(page, "Read the file again")
    expect(page.get_by_role("alert")).to_be_empty()
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved in")
    assert "Cheap" in shop_file.read_text() and "id * 2" in shop_file.read_text()


@pytest.mark.parametrize("sandbox", ["postgres/psycopg"], indirect=True)
def test_a_query_has_limits_and_an_outdated_one_is_cancelled(page, serve, sandbox, tmp_path):
    sandbox.script(
        "CREATE VIEW t AS SELECT generate_series(1, 9) AS n;\n"
        "CREATE VIEW slow AS SELECT 1 AS n FROM pg_sleep(600)"
    )
    attributes = [{"name": "n", "type": "Int32"}]
    link = {"name": "slow", "entity": "slow", "cardinality": "one", "on": {"n": "n"}}
    entities = [
        {"name": "t", "attributes": attributes, "relationships": [link]},
        {"name": "slow", "attributes": attributes, "key": ["n"]},
    ]
    (tmp_path / "model.json").write_text(json.dumps({"entities": entities}))
    watcher = sandbox.connect(autocommit=True)

    def wait_for_sleepers(count):
        asleep = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
        deadline = time.monotonic() + 20
        while watcher.execute(asleep).fetchone() != (count,):
            assert time.monotonic() < deadline
            page.wait_for_timeout(50)

    editor, words = (
        page.get_by_role("textbox", name="Expression"),
        ["--model", "model.json", "--db", sandbox.url],
    )
    page.goto(serve(*words, "--timeout", "600", "--max-rows", "4"))
    editor.fill("slow.n + 1")
    wait_for_sleepers(1)
    editor.fill("n + 1")
    wait_for_sleepers(0)
    expect(region(page, "Values")).to_contain_text("The first 4 rows")

    page.on("dialog", lambda asked: asked.accept())
    page.goto(serve(*words, "--timeout", "1"))
    editor.fill("slow.n + 1")
    expect(region(page, "Values")).to_contain_text("stopped after 1 s")
    wait_for_sleepers(0)


def test_only_its_own_page_is_let_in(serve, shop_file):
    url = urlsplit(serve("--model", shop_file))

    def status(path, body=None, **headers):
        with closing(http.client.HTTPConnection(url.hostname, url.port)) as own:
            own.request("POST" if body else "GET", path, body, headers)
            return own.getresponse().status

    call, own = '{"call": "model"}', f"http://{url.netloc}"
    assert url.hostname == "127.0.0.1"
    assert status(f"/?{url.query}") == status(f"/call?{url.query}", call, Origin=own) == 200
    for path in ["/", "/app.js", "/?token=", f"/?{url.query}0", f"/?{url.query[:-1]}"]:
        assert status(path) == 403
    assert status("/call", call) == 403
    assert status(f"/?{url.query}", Host=f"other.example:{url.port}") == 403
    for origin in ["http://other.example", "null", f"{own}0"]:
        assert status(f"/call?{url.query}", call, Origin=origin) == 403
    assert status(f"/call?{url.query}", "[" * 100_000) == 400
    assert status(f"/../Cargo.toml?{url.query}") == 404
