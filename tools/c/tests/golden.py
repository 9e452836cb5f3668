"""Holds what C reads from each golden file to its listing, and its JSON to the command's.

A new kind of index adds a golden file, and so is tested from C with no change here.
"""

import json
import os
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

GOLDEN = Path(__file__).resolve().parents[3] / "tests/golden"
TOKEN = "let-me-in"
AT_A_URL = ["packed-heap", "packed-lists", "packed-shards", "dataset-text"]


class Ranges(BaseHTTPRequestHandler):
    """Serves the golden files to those who have the token."""

    def do_GET(self) -> None:
        file = GOLDEN / self.path.lstrip("/")
        if self.headers["Authorization"] != f"Bearer {TOKEN}":
            return self.send_error(401)
        if not file.is_file():
            return self.send_error(404)
        whole = part = file.read_bytes()
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        self.send_response(206 if wanted else 200)
        if wanted:
            start, end = int(wanted[1]), min(int(wanted[2]) + 1, len(whole))
            part = whole[start:end]
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)
        return None

    def log_message(self, format: str, *arguments: object) -> None:
        pass


def lines(*command: str | Path) -> list[bytes]:
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()


def check(lister: str, fks: str, listing: Path) -> None:
    index = listing.with_name(listing.name.replace(".expected.json", ".fks"))
    expected, found = json.loads(listing.read_bytes()), lines(lister, index)
    if "too_new" in expected:
        assert found == [b"too new"], index
        return
    records = [line.decode().split(" ", 2) for line in found]
    by_key = sorted(records, key=lambda record: record[0])
    if expected["value_type"] == "location" and "fks.schema" in expected["metadata"]:
        # A listing of Parquet has locations in place of rows, so only the command has the values.
        keys = [record.split(" ")[0] for record in expected["records"]]
        assert [key for key, _, _ in by_key] == keys, index
    else:
        assert [f"{key} {value}" for key, value, _ in by_key] == expected["records"], index
    dumped = [json.loads(line) for line in lines(fks, "dump", "--format", "jsonl", index)]
    values = [record.get("value", True) for record in dumped]
    assert [json.loads(record[2]) for record in records] == values, index


def check_urls(lister: str) -> None:
    os.environ["NO_PROXY"] = "127.0.0.1"
    options = ["storage.bearer_token", TOKEN, "preload", "true", "cache", "1048576"]
    with ThreadingHTTPServer(("127.0.0.1", 0), Ranges) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for name in AT_A_URL:
            url = f"http://127.0.0.1:{server.server_port}/v1/{name}.fks"
            assert lines(lister, url, *options) == lines(lister, GOLDEN / f"v1/{name}.fks"), name
        refused = subprocess.run([lister, url], capture_output=True, check=False)
        assert b"401" in refused.stderr, refused
        server.shutdown()


if __name__ == "__main__":
    listings = sorted(GOLDEN.glob("*/*.expected.json"))
    assert listings, "no golden files"
    for listing in listings:
        check(sys.argv[1], sys.argv[2], listing)
    check_urls(sys.argv[1])
