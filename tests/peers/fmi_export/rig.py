"""Exports FMUs into the current folder, and opens them with FMPy."""

import csv
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fmpy
from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu

ROOT = Path(__file__).parents[3]


def host(*arguments: object) -> None:
    command = [ROOT / "target/release/host", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def source(name: str) -> Path:
    """A file here, a stock or a test plugin, or `examples/NAME`."""
    places = [
        Path(name),
        ROOT / f"target/plugins/{name}.wasm",
        ROOT / f"target/test-plugins/{name}.wasm",
        ROOT / name / "system.toml",
    ]
    return next(place for place in places if place.is_file())


def host_rows(name: str, *flags: object) -> list[dict[str, str]]:
    host("run", source(name), "--speed=max", "--output-file=host.csv", *flags)
    return read_rows(Path("host.csv"))


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


class Fmu:
    """An export that has passed `fmpy validate`, and is unpacked."""

    count = 0

    def __init__(self, name: str, *flags: object, fmi: int = 3) -> None:
        Fmu.count += 1
        self.file = f"model-{Fmu.count}.fmu"
        host("export", source(name), "-o", self.file, "--fmi", fmi, *flags)
        assert validate_fmu(self.file) == [], validate_fmu(self.file)
        self.fmi = fmi
        self.folder = fmpy.extract(self.file, os.path.abspath(f"at 100% {Fmu.count}"))
        self.description = fmpy.read_model_description(self.folder)
        self.variables = {it.name: it for it in self.description.modelVariables}
        self.log: list[str] = []

    def note(self, *arguments: Any) -> None:
        self.log.append(arguments[-1].decode())

    def simulate(self, **options: Any) -> Any:
        return fmpy.simulate_fmu(self.folder, logger=self.note, **options)

    def instantiate(self, **options: Any) -> "Instance":
        raw = instantiate_fmu(
            self.folder, self.description, logger=self.note, **options
        )
        return Instance(self, raw)

    def refuses(self, call: Callable[[], object], *parts: str) -> None:
        """The call gives the status Error, or no instance, and logs why."""
        self.log.clear()
        try:
            call()
        except FMICallException as error:
            assert error.status == 3, error
        except Exception as error:
            if "Failed to instantiate" not in str(error):
                raise
        else:
            raise AssertionError(f"no error with {parts}")
        assert all(part in "\n".join(self.log) for part in parts), (parts, self.log)
        assert not any("\n" in line for line in self.log), self.log


class Instance:
    """Has its variables by name, and FMPy's own object as `raw`."""

    def __init__(self, fmu: Fmu, raw: Any) -> None:
        self.fmu, self.raw = fmu, raw

    def __getitem__(self, name: str) -> Any:
        variable = self.fmu.variables[name]
        return getattr(self.raw, "get" + variable.type)([variable.valueReference])[0]

    def __setitem__(self, name: str, value: object) -> None:
        variable = self.fmu.variables[name]
        getattr(self.raw, "set" + variable.type)([variable.valueReference], [value])

    def enter(self, start: float = 0.0, stop: float | None = None) -> "Instance":
        if self.fmu.fmi == 2:
            self.raw.setupExperiment(startTime=start, stopTime=stop)
            self.raw.enterInitializationMode()
        else:
            self.raw.enterInitializationMode(startTime=start, stopTime=stop)
        return self

    def start(self, start: float = 0.0, stop: float | None = None) -> "Instance":
        self.enter(start, stop).raw.exitInitializationMode()
        return self

    def step(self, start: float, size: float) -> Any:
        return self.raw.doStep(start, size)
