"""Builds the FMUs that the import tests and benchmark run, in the current folder."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy

HERE = Path(__file__).resolve().parent
HEADERS = Path(fmpy.__file__).parent / "c-code"
INTEGERS = [f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")]
ECHOED = {
    2: ["Real", "Integer", "Boolean", "String", "Enumeration"],
    3: ["Float32", "Float64", *INTEGERS, "Boolean", "String", "Binary", "Enumeration"],
}
ARRAYS = """
<UInt64 name="n" valueReference="53" causality="structuralParameter" variability="fixed"
  start="3" min="1" max="8"/>
<Float64 name="a" valueReference="50" causality="input" start="0 0 0">{size}</Float64>
<Float64 name="b" valueReference="51" causality="output">{size}</Float64>
<Float64 name="gain" valueReference="52" causality="parameter" variability="fixed"
  start="1 2 3">{size}</Float64>
""".format(size='<Dimension valueReference="53"/>')
CLOCKS = """
<Clock name="kick" valueReference="70" causality="input" intervalVariability="triggered"/>
<Clock name="hit" valueReference="71" causality="output" intervalVariability="triggered"/>
<Clock name="beat" valueReference="72" causality="input" intervalVariability="constant"
  intervalDecimal="0.3" shiftDecimal="0.005"/>
<Int32 name="kicks" valueReference="24" causality="output"/>
<Float64 name="impact" valueReference="3" causality="output" variability="discrete" clocks="71"/>
"""


def variable(
    version, kind, name, reference, causality, start=None, extra="", variability=None
):
    if version == 2:
        kind = {"Float64": "Real", "Int32": "Integer"}.get(kind, kind)
    usual = "continuous" if kind in ("Real", "Float32", "Float64") else "discrete"
    variability = variability or ("fixed" if causality == "parameter" else usual)
    common = f'name="{name}" valueReference="{reference}" causality="{causality}"'
    common += f' variability="{variability}"'
    if start is not None and causality == "output":
        common += ' initial="exact"'
    if kind == "Enumeration":
        extra += ' declaredType="Choice"'
    inner = ""
    if start is not None and version == 3 and kind in ("String", "Binary"):
        inner = f'<Start value="{start}"/>'
    elif start is not None:
        extra += f' start="{start}"'
    if version == 2:
        return f"<ScalarVariable {common}><{kind} {extra}/></ScalarVariable>"
    return f"<{kind} {common} {extra}>{inner}</{kind}>"


def description(version, more=""):
    shift = 3 - version
    rows = [
        ("Float64", "time", 0, "independent"),
        ("Float64", "h", 1, "output", 1),
        ("Float64", "der(h)", 2, "local", None, f'derivative="{1 + shift}"'),
        ("Float64", "v", 3, "output", 0),
        ("Float64", "der(v)", 4, "local", None, f'derivative="{3 + shift}"'),
        ("Float64", "thrust", 5, "input", 0),
        ("Float64", "e", 6, "parameter", 0.7, 'min="0" max="1"'),
        ("Float64", "end", 7, "parameter", 1e9),
        ("Float64", "fail", 8, "parameter", 1e9),
        ("Float64", "fixed", 9, "parameter", 0),
        *[("Int32", name, 20 + n, "output") for n, name in enumerate(COUNTERS)],
        ("String", "greeting", 60, "parameter", "hello"),
        ("String", "message", 61, "output"),
    ]
    for number, kind in enumerate(ECHOED[version]):
        start = "" if kind in ("String", "Binary") else 0
        rows.append(
            (kind, f"{kind}_in", 100 + 2 * number, "input", start, "", "discrete")
        )
        rows.append(
            (kind, f"{kind}_out", 101 + 2 * number, "output", None, "", "discrete")
        )
    items = '<Item name="no" value="0"/><Item name="yes" value="1"/>'
    if version == 2:
        head = 'guid="{ball}" numberOfEventIndicators="1"'
        exchange = events = ""
        choice = (
            f'<SimpleType name="Choice"><Enumeration>{items}</Enumeration></SimpleType>'
        )
        structure = (
            '<Derivatives><Unknown index="3"/><Unknown index="5"/></Derivatives>'
        )
    else:
        head, more = 'instantiationToken="{ball}"', ARRAYS + more
        exchange = 'needsCompletedIntegratorStep="true"'
        events = 'hasEventMode="true" mightReturnEarlyFromDoStep="1"'
        choice = f'<EnumerationType name="Choice">{items}</EnumerationType>'
        structure = "".join(
            f'<ContinuousStateDerivative valueReference="{n}"/>' for n in (2, 4)
        )
        structure += '<EventIndicator valueReference="1"/>'
    variables = "\n".join(variable(version, *row) for row in rows)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="{version}.0" modelName="Ball" description="Bälle" {head}
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="a.xsd">
<ModelExchange modelIdentifier="ball" {exchange}/>
<CoSimulation modelIdentifier="ball" canHandleVariableCommunicationStepSize="true" {events}/>
<TypeDefinitions>{choice}</TypeDefinitions>
<DefaultExperiment stopTime="1.5" stepSize="0.01"/>
<ModelVariables>{variables}{more}</ModelVariables>
<ModelStructure>{structure}</ModelStructure>
</fmiModelDescription>"""


COUNTERS = ["bounces", "ticks", "late", "copies"]


def ball_files(version, more="", code=""):
    """The ball's archive, as names and contents. FMPy wants every function, so the rest fail."""
    header = (HEADERS / f"fmi{version}Functions.h").read_text()
    names = set(re.findall(rf"TYPE\s+(fmi{version}\w+);", header))
    stubs = (
        f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in names
    )
    Path("stubs.c").write_text(code + "".join(stubs))
    flags = [
        "-O1",
        "-shared",
        "-fPIC",
        f"-DFMI={version}",
        f"-I{HEADERS}",
        "-o",
        "ball.so",
    ]
    subprocess.run(["cc", *flags, HERE / "ball.c", "stubs.c", "-lm"], check=True)
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    return {
        "modelDescription.xml": description(version, more),
        f"binaries/{platform}/ball.so": Path("ball.so").read_bytes(),
        "resources/data/word.txt": "world",
    }


def pack(files, path="m.fmu"):
    with zipfile.ZipFile(path, "w") as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return path


def oscillator():
    """A state-space model from qfmu, whose pins need an environment of their own."""
    qfmu = Path(sys.prefix).parent / "venv-qfmu/bin/qfmu"
    matrices = ["-A", "[[0,1],[-4,-0.5]]", "-B", "[[0],[1]]", "-x0", "[1,0]"]
    subprocess.run(
        [qfmu, "ss", *matrices, "-o", "q.fmu"], check=True, capture_output=True
    )
    return "q.fmu"


def python_lag():
    command = [sys.executable, "-m", "pythonfmu3", "build", "-f", HERE / "lag.py"]
    subprocess.run(command, check=True)
    return "Lag.fmu"
