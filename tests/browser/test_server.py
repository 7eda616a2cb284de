"""What the server refuses, and how it saves."""

import base64
import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from helpers import GAS
from serving import serving


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    outer = tmp_path_factory.mktemp("outer")
    (folder := outer / "inner").mkdir()
    (outer / "secret.toml").write_text(GAS)
    (outer / "secret.csv").write_text("x,y\n1,2\n3,4\n")
    (folder / "link.toml").symlink_to(outer / "secret.toml")
    with serving(folder) as address:
        yield folder, urlsplit(address)


def request(site, path, body=None, **headers):
    connection = HTTPConnection(site[1].netloc, timeout=60)
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def api(site, action, **data):
    return json.loads(request(site, f"/api/{action}?{site[1].query}", json.dumps(data))[1])


def test_only_the_token_from_this_host_and_origin_is_served(site):
    page = f"/?{site[1].query}"
    assert site[1].hostname == "127.0.0.1" and request(site, page)[0] == 200
    refused = [
        request(site, "/"),
        request(site, "/?token=wrong%C3%A9"),
        request(site, "/api/start", "{}"),
        request(site, page, Host="elsewhere.test"),
        request(site, f"/api/start?{site[1].query}", "{}", Origin="http://elsewhere.test"),
    ]
    assert [status for status, _ in refused] == [403] * 5


def test_a_request_that_is_too_large_or_malformed(site):
    path = f"/api/source?{site[1].query}"
    assert request(site, path, "", **{"Content-Length": "30000000"})[0] == 413
    assert [request(site, path, body)[0] for body in ("{", "[]", "{}")] == [400] * 3


def test_no_file_outside_the_folder_is_read_or_written(site):
    answers = [api(site, "source", sheet=name) for name in ("../secret.toml", "link.toml")]
    answers.append(api(site, "save", sheet="../new.toml", text=GAS, version=""))
    for part in ("[uses.a]\nfrom = '../secret.toml'", "[tables.t]\nfile = '../secret.csv'"):
        answers.append(api(site, "outline", sheet="own.toml", text=f"{GAS}\n{part}"))
    assert all("outside the folder" in answer["error"] for answer in answers), answers
    assert not (site[0].parent / "new.toml").exists()
    assert "link.toml" not in [entry["sheet"] for entry in api(site, "start")["sheets"]]


def test_saving_never_overwrites_a_change_made_elsewhere(site):
    path, version = site[0] / "gas.toml", api(site, "save", sheet="gas.toml", text=GAS, version="")["version"]
    assert "already there" in api(site, "save", sheet="gas.toml", text="", version="")["error"]
    path.write_text(f"{GAS}# theirs")
    assert "changed elsewhere" in api(site, "save", sheet="gas.toml", text="# mine", version=version)["error"]
    assert path.read_text().endswith("# theirs") and not list(site[0].glob(".*"))


def test_the_page_shows_a_formulas_mass_and_a_pasted_column_that_is_not_used(site):
    text = api(site, "source", sheet="composition")["text"]
    state = {"sheet": "composition", "text": text, "cells": {"M": {"value": "K2CO3"}, "w": {"value": "0.1"}}}
    assert "138.21 g/mol" in api(site, "solve", **state)["verdict"]
    pasted = base64.b64encode(b"w\tpH\n0.1\t7\n").decode()
    assert "columns of numbers that are not used: 'pH'" in api(site, "table", data=pasted, **state)["notices"]
