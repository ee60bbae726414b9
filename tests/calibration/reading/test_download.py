"""Downloads, from a loopback server that stands in for every provider."""

import datetime
import errno
import http.server
import json
import pathlib
import threading

import pytest

from jaxalm import InputError
from jaxalm.calibration._reading import download_series
from jaxalm.calibration._reading import downloads as _download
from jaxalm.experiments._study.data import DataSource

FRED = "observation_date,CPI\n2020-01-01,1.125\n2020-02-01,2.125\n2020-03-01,\n"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        replies = self.server.replies
        status, text, headers = replies.pop(0) if len(replies) > 1 else replies[0]
        if status is None:
            self.server.finished.wait()
            return
        self.send_response(status)
        for name, value in ({"Content-Length": len(text.encode())} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.replies, server.finished = [], [(200, FRED, {})], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        for provider in _download._PROVIDERS:
            monkeypatch.setenv(f"JAXALM_{provider.upper()}_ADDRESS", server.address)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("JAXALM_CACHE", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.mark.parametrize(
    ("provider", "key", "path", "reply"),
    [
        (
            "ecb",
            "EXR.M.USD.EUR.SP00.A",
            "/service/data/EXR/M.USD.EUR.SP00.A?format=csvdata",
            "KEY,TIME_PERIOD,OBS_VALUE,DECIMALS\nEXR.M,2020-01,1.125,4\nEXR.M,2020-02,2.125,4\n",
        ),
        (
            "eurostat",
            "prc_hicp_minr/M.RCH_A.TOTAL.AT",
            "/eurostat/api/dissemination/sdmx/2.1/data/prc_hicp_minr/M.RCH_A.TOTAL.AT"
            "?format=SDMX-CSV",
            "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
            "ESTAT:X(1.0),01/02/25 11:00:00,AT,2020-01,1.125,\n"
            "ESTAT:X(1.0),01/02/25 11:00:00,AT,2020-02,2.125,e\n",
        ),
        (
            "bundesbank",
            "BBDP1.M.DE",
            "/rest/data/BBDP1/M.DE?format=csv&lang=en",
            '\ufeff"",BBDP1.M.DE,BBDP1.M.DE_FLAGS\nDecimals,3,\nlast update,2025-02-02 10:11:16,\n'
            "2020-01,1.125,\n2020-02,2.125,\n2020-03,.,No value available\n",
        ),
        ("fred", "CPI", "/graph/fredgraph.csv?id=CPI", FRED),
    ],
)
def test_each_provider_is_asked_once(server, provider, key, path, reply):
    server.replies = [(200, reply, {})]
    first, second = download_series(provider, key), download_series(provider, key)
    assert server.requests == [path]
    assert second.monthly("2020-01", "2020-02").values.tolist() == [1.125, 2.125]
    assert (second.name, second.source) == (key, server.address + path)
    assert (second.sha256, second.notes) == (first.sha256, first.notes)


def test_the_cache_keeps_date_and_source_and_survives_a_failed_refresh(server, tmp_path):
    before = datetime.date.today().isoformat()
    download_series("fred", "CPI")
    (file,) = (tmp_path / "cache").iterdir()
    entry = json.loads(file.read_text())
    assert entry["date"] >= before and entry["source"].endswith("id=CPI")
    file.write_text(json.dumps(entry | {"date": "2001-02-03"}))
    server.replies = [(500, "", {}), (200, FRED.replace("1.125", "7"), {})]
    with pytest.raises(InputError, match="500"):
        download_series("fred", "CPI", refresh=True)
    assert "on 2001-02-03" in download_series("fred", "CPI").notes[0]
    assert download_series("fred", "CPI", refresh=True).values.iloc[0] == 7
    file.write_text("{ cut off")
    assert download_series("fred", "CPI").values.iloc[0] == 7


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        ((None, "", {}), "No answer within 0.2 seconds", 1),
        ((404, "No results found.", {}), "no such series.*No results found", 1),
        ((413, "<faultstring>EXTRACTION_TOO_BIG</faultstring>", {}), "EXTRACTION_TOO_BIG", 1),
        ((429, "", {"Retry-After": 0}), "Too many requests", 3),
        ((429, "", {"Retry-After": 3600}), "Too many requests", 1),
        ((200, "", {}), "reply is empty", 1),
        ((200, "<html><style>p{}</style><p>Maintenance</p>", {}), "web page.*'Maintenance'", 1),
        ((200, "KEY,TIME_PERIOD,OBS_VALUE\n", {}), "No dates", 1),
        ((200, FRED, {"Content-Length": 9999}), "broke off", 1),
    ],
)
def test_failures_are_explained_and_not_cached(server, tmp_path, reply, message, requests):
    server.replies = [reply]
    with pytest.raises(InputError, match=message):
        download_series("fred", "CPI", timeout=60 if reply[0] else 0.2)
    assert reply[0] is None or len(server.requests) == requests
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("status", [429, 502, 503, 504])
def test_a_busy_service_is_asked_again(server, status):
    server.replies = [(status, "", {"Retry-After": 0}), (200, FRED, {})]
    assert download_series("fred", "CPI").values.tolist() == [1.125, 2.125]
    assert len(server.requests) == 2


def test_bad_arguments_send_nothing(server):
    for provider, key, message in (
        ("ezb", "EXR.M", "Did you mean 'ecb'"),
        ("ecb", "EXR", "looks like"),
        ("fred", "consumer prices", "looks like"),
    ):
        with pytest.raises(InputError, match=message):
            download_series(provider, key)
    assert server.requests == []


def test_a_download_outlives_a_cache_that_cannot_be_written(file, monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    in_a_file = download_series("fred", "CPI", cache=file("a file, not a folder"))
    monkeypatch.setattr(pathlib.Path, "mkdir", read_only)
    for series in (in_a_file, download_series("fred", "CPI")):
        assert series.values.tolist() == [1.125, 2.125]
        assert "Set `cache`" in series.notes[1]


def test_a_study_gives_each_column_its_own_key(server, tmp_path):
    market = DataSource(provider="fred", cache="downloads")
    market.read(DataSource(key="A"), tmp_path)
    market.read(DataSource(provider="ecb", key="B.M"), tmp_path)
    assert server.requests == ["/graph/fredgraph.csv?id=A", "/service/data/B/M?format=csvdata"]
    assert len(list((tmp_path / "downloads").iterdir())) == 2
