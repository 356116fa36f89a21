"""Types, parameters, FIFOs, events and lines."""

import random
from pathlib import Path

from rig import Fmu

# Each input, with its type in FMI 3 and in FMI 2, and the range of a whole number.
NUMBERS = {
    "u1": ("UInt8", "Integer", 0, 1),
    "u9": ("UInt16", "Integer", 0, 511),
    "u17": ("UInt32", "Integer", 0, 2**17 - 1),
    "word": ("UInt32", "Real", 0, 2**32 - 1),
    "u33": ("UInt64", "Real", 0, 2**33 - 1),
    "byte": ("Int8", "Integer", -128, 127),
    "i9": ("Int16", "Integer", -256, 255),
    "int": ("Int32", "Integer", -(2**31), 2**31 - 1),
    "i33": ("Int64", "Real", -(2**32), 2**32 - 1),
}
OTHERS = {
    "flag": ("Boolean", "Boolean", True, True),
    "wire": ("Boolean", "Boolean", True, True),
    "long": ("UInt64", "Real", 2**64 - 1, 2**52),
    "single": ("Float32", "Real", 0.375, 0.375),
    "double": ("Float64", "Real", 0.1, -1e300),
    "span": ("Float64", "Real", 1.000000001, 0.0015),
    "bits": ("Binary", "String", b"\x21\x0c", "110000100001"),
    "wires": ("Binary", "String", b"\x01\x02\x03", "XZ1"),
    "text": ("String", "String", "µ <&> %s", "µ <&> %s"),
}


def text(value: object) -> object:
    return value.decode() if isinstance(value, bytes) else value


def table_2() -> None:
    dice = random.Random(2)
    for column, fmi in enumerate([3, 2]):
        fmu = Fmu("exported", "--model=Types", fmi=fmi)
        model = fmu.instantiate().start()
        for name, row in (NUMBERS | OTHERS).items():
            assert (
                fmu.variables[name].type
                == fmu.variables[f"{name}_out"].type
                == row[column]
            )
            values = [row[2 + column]]
            if name in NUMBERS:
                values = [*row[2:], *(dice.randint(*row[2:]) for _ in range(20))]
            for value in values:
                model[name] = value
                model.step(0, 0)
                found = model[f"{name}_out"]
                assert (text(found) if isinstance(value, str) else found) == value, (
                    name,
                    found,
                )

        for name, value, cause in [
            ("u9", 512, "from 0 to 511"),
            ("i9", -257, "from -256 to 255"),
            ("span", -1.0, "seconds, from 0"),
            ("bits", [b"\xff\xff", "2"][column], "cannot set `bits`"),
            ("text", "x" * 2**21, "at most 1048576 bytes"),
            ("u9_out", 1, "the FMU calculates it"),
            ("greeting", "late", "it is fixed"),
        ]:
            fmu.refuses(lambda: model.__setitem__(name, value), cause)  # noqa: B023
        xml = Path(fmu.folder, "modelDescription.xml").read_text()
        assert 'min="-256" max="255" start="0"' in xml

        doc = 'Copies <every> "type" & says so: 100% #r1# \ufffd[2J µ'
        assert fmu.description.description == doc
        assert fmu.variables["greeting"].start == '<a & "b">'
        assert fmu.variables["time"].causality == "output"
        speed = next(
            it for it in fmu.description.unitDefinitions if it.name == "km/h"
        ).baseUnit
        assert (speed.m, speed.s) == (1, -1) and abs(speed.factor - 1 / 3.6) < 1e-15

    model["long"] = 2.0**60
    model["flag"] = False
    model.step(0, 0)
    model["flag"] = -7
    model.step(0, 0)
    assert (model["flag_out"], model["long_out"]) == (1, 2.0**60)
    assert "too large for a Real" in fmu.log[-1]


def parameters_and_reset() -> None:
    for fmi in 2, 3:
        fmu = Fmu("exported", "--model=Types", fmi=fmi)
        model = fmu.instantiate()
        model["greeting"], model["u9"] = "first", 3
        model.enter()["byte"] = -4
        assert (text(model["greeted"]), model["u9_out"], model["byte_out"]) == (
            "first",
            3,
            -4,
        )
        model["greeting"] = "second"
        model.raw.exitInitializationMode()
        assert (text(model["greeted"]), model["u9_out"], model["byte_out"]) == (
            "second",
            3,
            -4,
        )
        model["byte"] = 5
        model.step(0, 1)
        assert model["byte_out"] == 5
        model.raw.terminate()
        model.raw.reset()
        assert (text(model.start()["greeted"]), model["u9_out"]) == ('<a & "b">', 0)

    fmu = Fmu(
        "bouncing-ball", "--stop-time=3s", "--step-size=1/60s", "--start-value=height=4"
    )
    experiment, height = fmu.description.defaultExperiment, fmu.variables["height"]
    assert (float(experiment.stopTime), float(experiment.stepSize)) == (3, 1 / 60)
    assert (height.unit, height.start, height.min) == ("m", "4.0", "0.0")
    assert height.description == "The height at the start."
    ball = fmu.instantiate()
    fmu.refuses(
        lambda: ball.__setitem__("restitution", 1.5), "out of range", "0.0 to 1.0"
    )
    assert ball.start()["h"] == 4

    fmu = Fmu("exported", "--model=Pulse", "--start-value=spares=2")
    model = fmu.instantiate()
    model["spares"] = 3
    fmu.refuses(model.start, "other ports than the FMU has", "--start-value")
    model["spares"] = 2
    model.raw.exitInitializationMode()
    assert model["spare[1]"] == 0


def fifos_events_and_lines() -> None:
    for fmi, packet in (2, "c0ffee"), (3, b"\xc0\xff\xee"):
        echo = Fmu("parts", "--model=Echo", fmi=fmi).instantiate().start()
        echo["rx"] = packet
        for count, given in enumerate([0, 1, 1, 2, 0, 1]):
            echo["rx.count"], echo["poke"] = given, given
            echo.step(count, 1)
            assert echo["tx.count"] == echo["poked"] == [0, 1, 1, 2, 2, 3][count]
        assert (text(echo["tx"]) if fmi == 2 else echo["tx"]) == packet

    driver = Fmu("parts", "--model=Driver").instantiate().start()
    for count, (drive, level) in enumerate(
        [(2, True), (0, False), (2, False), (1, True)]
    ):
        driver["bus.drive"] = drive
        driver.step(count * 0.001, 0.001)
        assert driver["bus"] == level, count
