"""Time and memory to read logs of 100,000 and a million rows, beside pandas in the same run.

    python benchmarks/readings.py [--rows 100000 1000000]

Each reading is done in a new process. Times are processor seconds, and memory is the growth of the
process's peak. pandas is told the form of each file, and gives no verdict on its columns.
"""

import argparse
import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tables

MEASURE = """
import json, re, sys, time
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
{}
path, before, start = sys.argv[1], peak(), time.process_time()
{}
print(json.dumps([time.process_time() - start, peak() - before]))
"""
OURS, PANDAS = "from gnuradio.oac.readings.read import read_readings", "import pandas as pd"
LOGGER = "read_readings(path, 4)", "pd.read_csv(path, skiprows=[0, 2, 3], parse_dates=[0])"
CASES = {
    "logger.dat": LOGGER,
    "logger.dat.gz": LOGGER,
    "history.csv": (
        "read_readings(path, 4, resample='1min')",
        "pd.read_csv(path, parse_dates=[2], index_col=2).groupby('entity_id')['state']"
        ".resample('1min').last().unstack(0)",
    ),
}


def write_logs(folder: Path, rows: int) -> None:
    """Write a TOA5 log of four sensors, its gzip, and a history with one row per reading."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2030-01-01T00:00:00") + 10 * np.arange(rows)
    values = rng.normal(20, 5, (rows, 4)).round(2).tolist()
    lines = ["TOA5,Roof,CR6,1,OS,CPU:a,1,Main", "TIMESTAMP,RECORD,a,b,c,d", "TS,RN,C,C,C,C"]
    lines.append(",,Avg,Avg,Avg,Avg")
    stamps = times.astype(str).tolist()
    lines += [f'"{stamps[n]}",{n},{a},{b},{c},{d}' for n, (a, b, c, d) in enumerate(values)]
    text = "\n".join(lines) + "\n"
    (folder / "logger.dat").write_text(text)
    (folder / "logger.dat.gz").write_bytes(gzip.compress(text.encode(), 1))
    history = (f"sensor.s{n % 4},{row[0]},{stamps[n]}Z\n" for n, row in enumerate(values))
    (folder / "history.csv").write_text("entity_id,state,last_changed\n" + "".join(history))


def measure(setup: str, call: str, path: Path) -> list[float]:
    """Give the processor seconds and the MiB that the call takes."""
    command = [sys.executable, "-c", MEASURE.format(setup, call), str(path)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    tables.heading("File", "Rows", "Seconds", "MiB", "pandas, seconds", "pandas, MiB")
    for rows in parser.parse_args().rows:
        with tempfile.TemporaryDirectory() as folder:
            write_logs(Path(folder), rows)
            for name, (ours, theirs) in CASES.items():
                seconds, size = measure(OURS, ours, Path(folder, name))
                peer_seconds, peer_size = measure(PANDAS, theirs, Path(folder, name))
                cells = f"{seconds:.2f}", round(size), f"{peer_seconds:.2f}", round(peer_size)
                tables.row(name, rows, *cells)


if __name__ == "__main__":
    main()
