"""The viewer's server, without a browser."""

import asyncio
import json
import os
import re
import socket
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlsplit
from urllib.request import urlopen

import kelpie as kp
import numpy as np
import pytest
from support.command import ROOT, Command, sets, wait_for
from support.viewer import decoded, viewing
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect


@pytest.fixture(scope="module")
def address():
    with viewing("boids-predator") as served:
        yield served


def status(address, target, **headers):
    connection = HTTPConnection("127.0.0.1", urlsplit(address).port)
    connection.request("GET", target, headers=headers)
    return connection.getresponse().status


async def connect(address, **headers):
    url = address.replace("http", "ws", 1).replace("/?", "/socket?")
    return await websocket_connect(HTTPRequest(url, headers=headers))


async def frame_after(page, *orders):
    for order in [*orders, {"do": "ready"}]:
        await page.write_message(json.dumps(order))
    return decoded(await page.read_message())


def first_frame(address, *orders):
    async def ask():
        page = await connect(address)
        frame = await frame_after(page, *orders)
        page.close()
        return frame

    return asyncio.run(ask())


@pytest.mark.parametrize("path", ["/", "/main.js", "/style.css", "/config.toml"])
def test_every_request_needs_the_token_and_to_be_from_the_page(address, path):
    target = f"{path}?{urlsplit(address).query}"
    assert status(address, target) == 200
    assert status(address, target, Host="localhost:1234") == 200
    for wrong in (path, f"{path}?token=", target[:-1], f"{path}?token=%ff"):
        assert status(address, wrong) == 403
    assert status(address, target, Origin="http://other.example") == 403
    assert status(address, target, Host="other.example") == 403


def test_so_does_the_socket(address):
    for url, headers in [
        (address[:-1], {}),
        (address, {"Origin": "http://other.example"}),
        (address, {"Origin": "http://127.0.0.1:1"}),
    ]:
        with pytest.raises(HTTPClientError, match="403"):
            asyncio.run(connect(url, **headers))


@pytest.mark.parametrize("path", ["/../server.py", "/%2e%2e/server.py", "/jsconfig.json"])
def test_it_serves_no_other_file(address, path):
    assert status(address, f"{path}?{urlsplit(address).query}") == 404


def test_it_listens_on_loopback_alone(address):
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", urlsplit(address).port))


@pytest.mark.parametrize("key", ["agents.file", "model", "output.every", "nothing"])
def test_the_page_names_no_file(address, key):
    header, _ = first_frame(address, {"do": "set", "key": key, "value": "start.csv"})
    assert "no such key" in header["notice"][1]


@pytest.mark.parametrize(("text", "code"), [("x" * 70_000, 1009), ("[" * 5000, 1003)])
def test_a_long_or_senseless_message_ends_only_its_socket(address, text, code):
    async def send():
        page = await connect(address)
        await page.write_message(text)
        return await page.read_message(), page.close_code

    assert asyncio.run(send()) in [(None, code), (None, None)]
    assert first_frame(address)[0]["counts"] == [200, 1]


def test_the_run_does_not_wait_and_a_slow_page_gets_a_sample():
    async def dawdle(address):
        page = await connect(address)
        first, _ = await frame_after(page)
        while first_step() < first["step"] + 3:
            await asyncio.sleep(0.05)
        await asyncio.sleep(0.5)
        return first, (await frame_after(page))[0]

    def first_step():
        connection = HTTPConnection("127.0.0.1", urlsplit(address).port)
        connection.request("GET", f"/config.toml?{urlsplit(address).query}")
        return int(re.search(rb"steps = (\d+)", connection.getresponse().read())[1])

    with viewing("boids-benchmark", *sets("agents.count=40000")) as address:
        first, second = asyncio.run(dawdle(address))
    assert first["shown"] == first["counts"]
    assert second["step"] >= first["step"] + 3
    assert second["shown"][0] <= 20000


def test_a_model_in_python_is_shown():
    with viewing(ROOT / "examples/python/vicsek.py", *sets("agents.count=50")) as address:
        header, positions = first_frame(address)
    assert positions.shape == (50, 2)
    assert any(key["changes"] and "noise" in key["name"] for key in header["scene"]["keys"])


def test_a_notebook_shows_a_simulation_or_a_run(tmp_path):
    simulation = kp.Simulation("boids-predator")
    simulation.step(5)
    with kp.run("boids-predator", tmp_path / "run.h5", {"steps": 3}) as run:
        for shown, step, wanted in [
            (simulation, 5, simulation.positions),
            (run, 0, run.positions[0]),
        ]:
            header, positions = first_frame(re.search('src="(.*?)"', shown._repr_html_())[1])
            assert (header["step"], header["playing"]) == (step, False)
            assert positions == pytest.approx(wanted, abs=float(np.ptp(wanted)) / 65535)


def test_refusals(kelpie, address):
    assert "no-such.toml" in kelpie.refusal("view", "no-such.toml")
    port = urlsplit(address).port
    assert f"--port {port}" in kelpie.refusal("view", "boids-predator", "--port", port)


def test_a_browser_is_let_in_by_a_ticket_and_no_log_holds_the_token(tmp_path):
    browser, asked = tmp_path / "browser", tmp_path / "asked"
    browser.write_text(f'#!/bin/sh\necho "$1" >{asked}.part; mv {asked}.part {asked}\n')
    browser.chmod(0o755)
    words = [*Command().words, "view", "boids-predator", "--threads", "1"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, env=os.environ | {"BROWSER": str(browser)}, **streams) as viewer:
        try:
            address = viewer.stdout.readline().strip()
            token = address.partition("token=")[2]
            wait_for(asked.exists)
            entrance = asked.read_text().strip()
            assert token not in entrance and urlopen(entrance).url == address
            assert status(address, "/enter?" + urlsplit(entrance).query) == 403
            assert status(address, f"/%ff?token={token}") == 400
        finally:
            viewer.terminate()
        assert token not in viewer.stderr.read()
