"""Steps, interrupts and intermediate updates."""

import random
from pathlib import Path
from typing import Any

from rig import ROOT, Fmu, Instance, host_rows, read_rows

RISE, FALL = 0.027000123, 0.033000123


def events(
    instance: Instance, step: float, stop: float, name: str
) -> list[tuple[float, Any]]:
    """Steps in event mode, and gives the value of `name` at each early return."""
    seen, now = [], 0.0
    instance.start().raw.updateDiscreteStates()
    instance.raw.enterStepMode()
    for count in range(1, round(stop / step) + 1):
        is_early = True
        while is_early:
            has_event, _, is_early, now = instance.step(now, count * step - now)
            if has_event:
                instance.raw.enterEventMode()
                instance.raw.updateDiscreteStates()
                instance.raw.enterStepMode()
            if is_early:
                assert has_event
                seen.append((now, instance[name]))
    return seen


def figure_3() -> None:
    fmu = Fmu("exported", "--model=Pulse", "--interrupt=B")
    exact = {"event_mode_used": True, "early_return_allowed": True}
    assert events(fmu.instantiate(**exact), 0.02, 0.06, "b") == [
        (RISE, True),
        (FALL, False),
    ]

    options = {"stop_time": 0.06, "use_event_mode": True, "early_return_allowed": True}
    result = fmu.simulate(output_interval=0.02, **options)
    assert set(result["time"][result["b"]]) == {RISE}

    for sampled in fmu, Fmu("exported", "--model=Pulse", fmi=2):
        coarse = sampled.simulate(stop_time=0.06, output_interval=0.02)
        assert len(coarse) == 4 and not coarse["b"].any()
        fine = sampled.simulate(stop_time=0.06, output_interval=0.005)
        assert list(fine["time"][fine["b"]]) == [0.03]


def early_return_only_where_allowed() -> None:
    fmu = Fmu("exported", "--model=Pulse")
    assert fmu.instantiate().start().step(0, 0.04) == (False, False, False, 0.04)
    early = fmu.instantiate(early_return_allowed=True).start()
    assert early.step(0, 0.04) == (False, False, True, 0.007)

    # Without it, event mode gives the time of the next instant, and reports an event late.
    late = fmu.instantiate(event_mode_used=True).start()
    assert late.raw.updateDiscreteStates()[4:] == (True, 0.007)
    late.raw.enterStepMode()
    assert late.step(0, 0.005) == (False, False, False, 0.005)
    assert late.step(0.005, 0.035) == (True, False, False, 0.04)


def nack_is_an_interrupt() -> None:
    fmu = Fmu("examples/i2c", "--interrupt=master.nack")
    Path("in.csv").write_text("time,master.address,master.start\n0,0x2b,1\n")
    rows = host_rows("examples/i2c", "--input-file=in.csv", "--trace=master.nack")
    instance = fmu.instantiate(event_mode_used=True, early_return_allowed=True)
    instance["master.address"] = 0x2B
    instance.enter()["master.start"] = True
    instance.raw.exitInitializationMode()
    instance.raw.updateDiscreteStates()
    instance.raw.enterStepMode()
    assert instance.step(0, 0.001) == (True, False, True, float(rows[1]["time"]))
    assert instance["master.nack"]


def steps_do_not_drift() -> None:
    for fmi in 2, 3:
        fmu = Fmu("counter", fmi=fmi)
        for start in 0.0, 2.5, -7.0, 1.7e9:
            instance = fmu.instantiate()
            instance["period"] = 1 / 60 if start < 1e9 else 0.1
            step = instance["period"]
            assert instance.start(start)["count"] == 0
            for count in range(2_000):
                instance.step(start + count * step, step)
                assert instance["count"] == count + 1, (start, count)
            assert fmi == 2 or instance["time"] == start + 1_999 * step + step

        instance, now, dice = fmu.instantiate().start(), 0, random.Random(5)
        for _ in range(500):
            nanos = dice.choice([0, 1, 100_000_000, dice.randrange(10**9)])
            instance.step(now / 1e9, nanos / 1e9)
            now += nanos
            assert instance["count"] == now // 10**8

        result = fmu.simulate(start_time=1, stop_time=2, output_interval=0.3)
        assert (result["time"][-1], list(result["count"])) == (2, [0, 3, 6, 9, 10])
        bounded = fmu.instantiate().start(0, 1)
        fmu.refuses(lambda: bounded.step(0, 1.1), "after the stop time of 1 s")  # noqa: B023


def a_model_ends_the_run() -> None:
    for fmi in 2, 3:
        fmu = Fmu("parts", "--model=Dice", "--start-value=throws=3", fmi=fmi)
        result = fmu.simulate(output_interval=0.002, early_return_allowed=fmi == 3)
        assert result["time"][-1] == 0.003 and fmu.log == []
        fmu.simulate(debug_logging=True)
        assert fmu.log[2:] == ["[3ms] info: Dice.throw: throw 3\\u{1b}[2J"], fmu.log


def coupled_by_intermediate_update() -> None:
    """With one step of 100 ms, the modulator gets each of the source's 100 samples."""
    source = Fmu("delta-sigma", "--model=Sine").instantiate()
    source["amplitude"], source["frequency"] = 0.5, 10.0
    bits, now = [], 0.0

    def update(_: object, time: float, sets: bool, gets: bool, *rest: Any) -> None:
        nonlocal now
        if sets:
            now = source.step(now, time - now)[3]
            modulator["level"] = source["level"]
        if gets:
            bits.append((time, modulator["bit"]))

    fmu = Fmu("delta-sigma", "--model=Modulator", "--start-value=order=3")
    modulator = fmu.instantiate(intermediate_update=update).start()
    source.start()
    modulator.step(0, 0.1)
    expected = read_rows(ROOT / "examples/delta-sigma/expected.csv")
    assert len(bits) >= 100
    for time, bit in bits:
        row = [row for row in expected if float(row["time"]) <= time][-1]
        assert bit == int(row["modulator.bit"]), (time, bits)


def early_return_after_an_update() -> None:
    fmu = Fmu("bouncing-ball", "--update-interval=1/60s")
    heights = {}

    def update(_: object, time: float, *flags: Any) -> None:
        *_, can_return, is_asked, until = flags
        heights[time] = ball["h"]
        fmu.refuses(lambda: ball.step(time, 1), "not allowed in an intermediate update")
        if can_return and time >= 0.1:
            is_asked[0], until[0] = True, 0.125

    ball = fmu.instantiate(
        intermediate_update=update, early_return_allowed=True
    ).start()
    assert ball.step(0, 0.4) == (False, False, True, 0.125)
    assert {round(count / 60, 9) for count in range(1, 8)} <= heights.keys()
    assert all(abs(h - (1 - 9.81 * time**2 / 2)) < 1e-9 for time, h in heights.items())
    ball = fmu.instantiate(intermediate_update=update).start()
    assert ball.step(0, 0.4) == (False, False, False, 0.4)
