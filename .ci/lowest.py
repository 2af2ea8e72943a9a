"""Run every command on the lowest versions that setup.cfg allows, in the environment given."""

import os
import subprocess
import sys
import tempfile
import venv
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHORT = "--set run.duration_s=50"
TOWN = "three_tier --set area.side_m=1500 --set run.duration_s=50 --set run.replications=2"
RATE = "users.request_rate_hz"
GRID = f"--vary {RATE}=1,2 --vary tiers.cell.queue=ps,fifo"
COMMANDS = [
    "new",
    "schema",
    "inspect {root}/tests/formats/1/run/inputs/trace.csv",
    "inspect {root}/tests/formats/1/run/inputs/backhaul.graphml",
    f"run {TOWN} --set run.engine=compiled --out run",
    f"run city {SHORT} --set run.engine=compiled --set run.replications=1",
    f"run station_failure {SHORT} --set run.replications=1",
    "run {root}/tests/formats/1/run/scenario.toml",
    f"place {TOWN} --method greedy",
    f"theory {TOWN}",
    f"sweep single_queue {SHORT} {GRID} --jobs 2 --out sweep",
    f"plan single_queue {SHORT} --vary {RATE}=1:4 --target delay_mean_s<=0.2 --jobs 1",
    "reproduce rao --no-simulate --jobs 1 --out papers",
    "report run",
    "report sweep --target delay_mean_s<=0.15",
    "compare run {root}/tests/formats/1/run",
]


def lowest_versions() -> list[str]:
    settings = ConfigParser()
    settings.read(ROOT / "setup.cfg")
    requirements = settings["options"]["install_requires"].split()
    if unbounded := [each for each in requirements if ">=" not in each]:
        sys.exit(f"setup.cfg: give a lowest version for {', '.join(unbounded)}.")
    return [each.replace(">=", "==") for each in requirements]


def main(environment: Path) -> None:
    venv.create(environment, with_pip=True)
    python = environment.absolute() / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *lowest_versions()], check=True)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PYTHONPATH": str(ROOT), "PYTHONWARNINGS": "error:tiersim could not compile"}
        options = {"cwd": folder, "env": os.environ | settings, "check": True}
        listing = "from scenarios.cli import COMMANDS; print(*(c.__name__ for c in COMMANDS))"
        names = subprocess.run([python, "-c", listing], stdout=subprocess.PIPE, **options).stdout
        if missing := set(names.decode().split()) - {line.split()[0] for line in COMMANDS}:
            sys.exit(f"{__file__}: add a line for {', '.join(missing)} to COMMANDS.")
        for command in COMMANDS:
            print("tiersim", command, flush=True)
            words = [word.format(root=ROOT) for word in command.split()]
            subprocess.run([python, "-m", "scenarios", *words], stdout=subprocess.PIPE, **options)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
