"""Run every study behind one page of the manual: `python -m benchmarks evidence` or `speed`."""

import argparse
import subprocess
import sys

STUDIES = {
    "evidence": (
        "calibration true",
        "calibration learned",
        "peer",
        "real_designs",
        "series",
        "neighbours",
        "size",
        "fan",
        "zimmert_lechner",
        "yu",
    ),
    "speed": (
        "speed_fit",
        "speed_band",
        "speed_forest",
        "speed_reading",
        "speed_slider",
        "visitors",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", choices=list(STUDIES))
    for study in STUDIES[parser.parse_args().page]:
        print(f"\n## python -m benchmarks.{study}\n", flush=True)
        subprocess.run([sys.executable, "-m", *f"benchmarks.{study}".split()], check=True)


if __name__ == "__main__":
    main()
