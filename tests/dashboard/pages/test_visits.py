"""Reloading, closing, and a server that stops."""

import http.client
import re
from urllib.parse import urlsplit

import pytest
from driver import census, complaints, serving, watched
from playwright.sync_api import expect

from automodal import FRF, identify
from automodal.data import export, save

NODES = ("nodes.csv", b"node,x,y,z\n1,0,0,0\n2,1,0,0\n3,2,0,0\n")
TAB = "sessionStorage.getItem('automodal /')"


@pytest.fixture(scope="module")
def start(result, tmp_path_factory):
    save(result, path := tmp_path_factory.mktemp("start") / "start.automodal")
    return path


@pytest.fixture(scope="module")
def mine(chain):
    frf = FRF(2 * chain.frf.freq_hz, chain.frf.H, name="mine")
    return "mine.automodal", export(identify(frf, resamples=5), "automodal")


def test_a_reload_brings_back_the_work_of_that_tab_alone(visit, start, mine, chain, tmp_path):
    with serving(log := tmp_path / "log", start) as url:
        visitor = visit().open(url)
        page = visitor.page
        visitor.upload(mine)
        visitor.settled("mine")
        visitor.upload(NODES)
        expect(visitor.message).to_contain_text("added to this test")
        visitor.press("Reject", within=".selection-bar")
        expect(visitor.rows).to_have_count(2)
        visitor.rows.last.click()
        visitor.view("Export")
        visitor.type("Title", "Bay 3")
        page.get_by_role("textbox", name="Author").fill("Test lab")
        visitor.view("Shapes")
        edited, key = visitor.frequencies(), page.evaluate(TAB)

        visitor.reload()
        visitor.settled("mine")
        expect(page.locator(".shapes-view").get_by_role("button", name="Top")).to_be_visible()
        expect(visitor.selection).to_contain_text("Mode 2 ")
        assert visitor.frequencies() == edited
        visitor.view("Export")
        expect(page.get_by_role("textbox", name="Title")).to_have_value("Bay 3")
        expect(page.get_by_role("textbox", name="Author")).to_have_value("Test lab")
        assert "<h1>Bay 3</h1>" in visitor.download("Download report", tmp_path).read_text("utf-8")
        visitor.view("Shapes")

        # The same address in the same browser, with the same cookies.
        other = visitor.context.new_page()
        other.goto(page.url)
        expect(other.locator(".tab[data-ready]")).to_be_attached()
        expect(other.locator(".test-name")).to_have_text(chain.title)
        assert other.evaluate(TAB) != key and key not in page.url

        # Duplicating a tab copies its storage.
        other.evaluate("(key) => sessionStorage.setItem('automodal /', key)", page.evaluate(TAB))
        other.reload()
        expect(other.locator(".test-name")).to_have_text("mine")
        expect(other.locator(".tab[data-ready]")).to_be_attached()
        assert other.evaluate(TAB) != page.evaluate(TAB)
        other.close()

        visitor.press("Undo")
        expect(visitor.rows).to_have_count(3)
        visitor.press("Undo")
        expect(page.get_by_role("button", name="Top")).to_be_hidden()
        visitor.press("Undo")
        visitor.settled(chain.title)
        expect(page.get_by_role("alert")).to_have_count(0)
    expect(page.get_by_role("alert")).to_contain_text("The server has stopped")
    assert complaints(log) == []


def test_work_outlasts_its_page_but_not_its_time(visit, start, mine, chain, tmp_path):
    with watched(log := tmp_path / "log", start, kept_seconds=3600) as url:
        idle, _, _ = census(log)
        visitor = visit().open(url)
        visitor.upload(mine)
        visitor.settled("mine")
        visitor.page.goto("about:blank")
        assert census(log, lambda analyses, _: analyses == idle)[0] == idle
        visitor.open(url).settled("mine")

        visitor.page.evaluate("sessionStorage.setItem('automodal /', 'one that has expired')")
        visitor.reload()
        visitor.settled(chain.title)
        expect(visitor.page.get_by_role("alert")).to_contain_text("This tab starts afresh")
    assert complaints(log) == []


@pytest.mark.parametrize("count", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_nothing_of_an_expired_visit_is_alive(visit, start, mine, tmp_path, count):
    with watched(log := tmp_path / "log", start, kept_seconds=1) as url:
        idle = census(log)[:2]
        for _ in range(count):
            visitor = visit().open(url)
            visitor.upload(mine)
            visitor.settled("mine")
            visitor.view("Validation")
            visitor.figure("Error")
            visitor.view("Export")
            visitor.download("Download report", tmp_path)
            visitor.view("Data")
            visitor.figure("Phase")
            analyses, frfs, _ = census(log)
            assert analyses > idle[0] and frfs > idle[1]
            visitor.page.close()
        assert census(log, lambda *alive: alive == idle)[:2] == idle
    assert complaints(log) == []


def test_an_allowed_origin_may_have_capitals(start, tmp_path):
    def status(origin):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request("GET", "/")
        token = re.search(r'"token":\s*"([^"]+)"', connection.getresponse().read().decode()).group(1)
        handshake = {
            "Origin": f"http://{origin}:{port}",
            "Connection": "Upgrade",
            "Upgrade": "websocket",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
            "Sec-WebSocket-Protocol": f"bokeh, {token}",
        }
        connection.request("GET", "/ws", headers=handshake)
        with connection.getresponse() as response:
            return response.status

    with serving(tmp_path / "log", start, "--allow-origin", "Lab-PC.Example") as url:
        port = urlsplit(url).port
        assert (status("lab-pc.example"), status("other.example")) == (101, 403)
