"""First-order lags 1 / (s + a): the H-infinity norm is 1 / a, and the H2 norm is 1 / sqrt(2 a)."""

import csv
import json
import time
from pathlib import Path

PATIENCE_SECONDS = 120


def lag(path, pole=2, name="lag"):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"name": name, "A": [[-pole]], "B": [[1]], "C": [[1]]}))
    return str(path)


def saved_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file) if str(path).endswith(".csv") else map(json.loads, file))


def by_file(rows):
    assert len({row["file"] for row in rows}) == len(rows), "a row is doubled"
    return {row["file"]: row for row in rows}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value
