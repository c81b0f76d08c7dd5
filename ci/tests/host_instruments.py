"""The commands in our instrument files, against the lines that PyMeasure's own drivers send."""

import copy
import re
import tomllib
import unittest
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pymeasure.instruments
from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument
from pymeasure.instruments.hp import HP34401A
from pymeasure.instruments.keithley import Keithley2400, Keithley2450
from pymeasure.instruments.siglenttechnologies import SPD1305X
from pymeasure.instruments.siglenttechnologies.siglent_spdbase import (
    SPDBase,
    SPDChannel,
    SystemStatusCode,
)

FOLDER = Path(__file__).parents[2] / "harness" / "bench" / "instruments"
FILES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in FOLDER.glob("*.toml")}
VOLTS, AMPS = 3.85, 0.6

# SCPI takes a word's capitals or the whole word, and nothing between the two.
WORDS = """AVERage CLEar COUNt CURRent ELEMents ERRor FORMat FUNCtion LEVel NPLCycles OUTPut
    PROTection RANGe RESistance RSENse SENSe SMODe SOURce SYSTem TRIGger VOLTage""".split()
SHORT = {word.upper(): re.sub("[a-z]", "", word) for word in WORDS}


def argument(text):
    try:
        return f"{float(text):g}"
    except ValueError:
        return SHORT.get(text, text).replace('"', "'")


def meaning(line):
    """The commands of one line, each in the one spelling that all its equals share."""
    commands, path = [], []
    for command in filter(None, map(str.strip, line.upper().split(";"))):
        header, _, rest = command.partition(" ")
        nodes = [SHORT.get(node, node) for node in re.sub(r"^:|\?$", "", header).split(":")]
        # With no colon before it, a command goes on from the branch of the one before.
        if not header.startswith("*"):
            nodes = nodes if header.startswith(":") else path + nodes
            path = nodes[:-1]
        if nodes[-1] == "LEV":  # An optional node.
            nodes.pop()
        rest = {"ON": "1", "OFF": "0"}.get(rest.strip(), rest)
        arguments = ",".join(argument(text.strip()) for text in rest.split(","))
        commands.append(f"{':'.join(nodes)}{'?' * header.endswith('?')} {arguments}".strip())
    return commands


def lines(value):
    value = value["ask"] if isinstance(value, dict) else value
    return [value] if isinstance(value, str) else value


class Recorder(Adapter):
    """Keeps each command, and answers just well enough for a driver to carry on."""

    REPLIES = {
        "FUNC?": '"VOLT"',
        "READ?": "1,2,3,4,5",
        "SYST:ERR?": '0,"No error"',
        "SYST:STAT?": "0x10",
    }

    def __init__(self):
        super().__init__()
        self.sent = []

    def _write(self, command, **_):
        self.sent += meaning(command)

    def _read(self, **_):
        return self.REPLIES.get(self.sent[-1], "1")


def put(**settings):
    def act(target):
        for name, value in settings.items():
            getattr(type(target), name).fset(target, value)

    return act


def get(name):
    return lambda target: getattr(target, name)


def call(name, *arguments):
    return lambda target: getattr(target, name)(*arguments)


def parent(act):
    return lambda channel: act(channel.parent)


@dataclass
class Comparison:
    driver: type
    # For each key of our file, what has the driver, or its channel, do the same.
    acts: dict[str, list[Callable]]
    # Our commands that PyMeasure does not have. The file's comment says where each is from.
    only_ours: dict[str, list[str]] = field(default_factory=dict)
    # What PyMeasure sends besides, that we have no need of.
    only_theirs: dict[str, list[str]] = field(default_factory=dict)


class SPD3303X(SPDBase):
    """PyMeasure's class for the whole family, with this model's two channels."""

    ch_1 = Instrument.ChannelCreator(SPDChannel, 1)
    ch_2 = Instrument.ChannelCreator(SPDChannel, 2)
    selected_channel_values = {1: "CH1", 2: "CH2"}


KEITHLEY = {
    "begin": [call("clear")],
    "set_voltage": [put(source_voltage=VOLTS)],
    "voltage": [get("source_voltage")],
    "current": [get("compliance_current")],
    "on": [call("enable_source")],
    "off": [call("disable_source")],
    "is_on": [get("source_enabled")],
    "error": [get("next_error")],
}
SIGLENT = {
    "prepare": [call("enable_timer", False)],
    "set_voltage": [put(voltage_setpoint=VOLTS)],
    "voltage": [get("voltage_setpoint")],
    "set_current": [put(current_limit=AMPS)],
    "current": [get("current_limit")],
    "on": [call("enable_output", True)],
    "off": [call("enable_output", False)],
    "is_on": [parent(get("system_status_code"))],
    "measure_voltage": [get("voltage")],
    "measure_current": [get("current")],
    "error": [parent(get("error"))],
}
SELECTS = {"on": ["INST CH{channel}"], "off": ["INST CH{channel}"]}

COMPARISONS = {
    "keithley-2400": Comparison(
        Keithley2400,
        KEITHLEY
        | {
            "prepare": [
                put(output_off_state="disconnected", auto_output_off_enabled=False, wires=4),
                put(source_mode="voltage", source_voltage_range=20, filter_enabled=False),
                put(arm_source="immediate", arm_count=1),
                put(trigger_source="immediate", trigger_count=1),
                call("measure_voltage"),
                call("measure_current"),
            ],
            "set_current": [put(compliance_current=AMPS, current_range=AMPS)],
            "measure_voltage": [call("measure_all")],
            "measure_current": [call("measure_all")],
        },
        only_ours={
            "prepare": [
                "SENS:FUNC:CONC 1",
                "SENS:FUNC:OFF 'RES'",
                "SOUR:VOLT:MODE FIX",
                "SOUR:VOLT:PROT 20",
                "FORM:ELEM VOLT,CURR",  # PyMeasure asks for these two and three more.
            ]
        },
        only_theirs={
            "prepare": [
                "ARM:COUN?",
                "TRIG:COUN?",
                "SYST:ERR?",
                "SENS:VOLT:NPLC 1",
                "SENS:VOLT:RANG:AUTO 1",
                "SENS:CURR:RANG:AUTO 1",
            ],
            "measure_voltage": ["SENS:FUNC:ALL", "SENS:RES:MODE MAN"],
            "measure_current": ["SENS:FUNC:ALL", "SENS:RES:MODE MAN"],
        },
    ),
    "keithley-2450": Comparison(
        Keithley2450,
        KEITHLEY
        | {
            "prepare": [
                put(source_mode="voltage", voltage_output_off_state="HIMP"),
                put(source_voltage_range=20, current_filter_state="OFF"),
                call("measure_current"),
            ],
            "set_current": [
                call("measure_current"),
                put(compliance_current=AMPS, current_range=AMPS),
            ],
            "measure_current": [get("current")],
        },
        only_ours={
            "prepare": [
                "SOUR:VOLT:HIGH:CAP ON",
                "SOUR:VOLT:READ:BACK ON",
                "SENS:CURR:RSEN ON",
                "SENS:COUN 1",
            ],
            "measure_voltage": ["READ? 'defbuffer1',SOUR"],
        },
        only_theirs={
            "prepare": ["SOUR:VOLT:RANG:AUTO 0", "SENS:CURR:RANG:AUTO 1", "SYST:ERR?"],
            "set_current": [
                "SENS:FUNC 'CURR'",
                "SENS:CURR:NPLC 1",
                "SENS:CURR:RANG:AUTO 0",
                "SYST:ERR?",
            ],
        },
    ),
    "keysight-34461a": Comparison(
        HP34401A,
        {
            "begin": [call("clear")],
            "begin_serial": [put(remote_control_enabled=True)],
            "prepare": [put(nplc=1)],
            "measure_voltage": [get("reading")],
            "error": [get("next_error")],
        },
        only_ours={"prepare": ["CONF:VOLT:DC"]},
        only_theirs={"prepare": ["FUNC?"]},
    ),
    "siglent-spd1305x": Comparison(
        SPD1305X,
        SIGLENT | {"prepare": [*SIGLENT["prepare"], parent(call("enable_4W_mode"))]},
        only_ours={"voltage_trip": ["OVP {volts}"], "current_trip": ["OCP {amps}"]},
        only_theirs=SELECTS,
    ),
    "siglent-spd3303x": Comparison(SPD3303X, SIGLENT, only_theirs=SELECTS),
}

# The files that PyMeasure has no driver for, and what would name one.
NO_DRIVER = {
    "rigol-dl3021": r"DL3\d\d\d",
    "rigol-dp832": r"DP8\d\d",
    "rs-ngl202": r"NGL2\d\d",
    "rs-ngm202": r"NGM2\d\d",
}


def differences(name, commands, channel=1):
    """Each command that only one side sends, and that the comparison does not account for."""

    def read(table, key):
        values = {"channel": channel, "volts": f"{VOLTS:.4f}", "amps": f"{AMPS:.4f}"}
        return {c for line in lines(table.get(key, [])) for c in meaning(line.format(**values))}

    comparison, found = COMPARISONS[name], []
    instrument = comparison.driver(Recorder())
    for key in sorted({*commands, *comparison.acts, *comparison.only_ours}):
        instrument.adapter.sent.clear()
        for act in comparison.acts.get(key, []):
            act(getattr(instrument, f"ch_{channel}", instrument))
        ours, theirs = read(commands, key), set(instrument.adapter.sent)
        odd = (ours - theirs) ^ read(comparison.only_ours, key)
        odd |= (theirs - ours) ^ read(comparison.only_theirs, key)
        found += [(key, command) for command in sorted(odd)]
    return found


class Instruments(unittest.TestCase):
    def setUp(self):
        # PyMeasure warns of its own plans, which do not matter at a pinned version.
        self.enterContext(warnings.catch_warnings(action="ignore", category=FutureWarning))

    def test_our_commands_mean_what_pymeasures_do(self):
        for name in COMPARISONS:
            for channel, _ in enumerate(FILES[name]["channel"], 1):
                with self.subTest(name, channel=channel):
                    self.assertEqual(differences(name, FILES[name]["commands"], channel), [])

    def test_a_misspelling_in_any_line_is_found(self):
        for name in COMPARISONS:
            commands = {key: lines(value) for key, value in FILES[name]["commands"].items()}
            for key, written in commands.items():
                for index, line in enumerate(written):
                    for word in re.finditer("[A-Z]+", line):
                        wrong = copy.deepcopy(commands)
                        wrong[key][index] = f"{line[: word.end()]}X{line[word.end() :]}"
                        with self.subTest(name, line=wrong[key][index]):
                            self.assertIn(key, dict(differences(name, wrong)))

    def test_a_sound_command_in_the_wrong_place_is_found(self):
        commands = FILES["siglent-spd3303x"]["commands"]
        for key, wrong in [
            ("off", commands["on"]),
            ("off", "OUTP CH1,OFF"),
            ("off", []),
            ("set_voltage", "CH{channel}:VOLT {amps}"),
            ("measure_voltage", commands["voltage"]),
        ]:
            with self.subTest(key, wrong=wrong):
                self.assertIn(
                    key, dict(differences("siglent-spd3303x", commands | {key: wrong}, 2))
                )

    def test_only_equal_spellings_are_equal(self):
        self.assertEqual(meaning(":source:Voltage:LEV 3.850e0"), meaning("SOUR:VOLT 3.85"))
        self.assertEqual(meaning("SOUR:VOLT 1;CURR 2;:OUTP ON")[1:], ["SOUR:CURR 2", "OUTP 1"])
        for wrong in ["SOUR:VOLTA 1", "SOUR:VOL 1", "SOUR:VOLT? 1", "SOUR:VOLT1", "::SOUR:VOLT 1"]:
            self.assertNotEqual(meaning(wrong), meaning("SOUR:VOLT 1"))

    def test_replies_are_read_as_pymeasure_reads_them(self):
        # The recorder's reading holds each field's own number.
        reading = Keithley2400(Recorder()).measure_all()
        for quantity in ["voltage", "current"]:
            ours = FILES["keithley-2400"]["commands"][f"measure_{quantity}"]
            self.assertEqual(ours["field"], reading[quantity])
        for name in ["siglent-spd1305x", "siglent-spd3303x"]:
            bit = FILES[name]["channel"][0]["on_bit"]
            self.assertEqual(1 << bit, SystemStatusCode.OUTPUT_ENABLED)

    def test_every_file_is_compared_unless_pymeasure_has_no_driver(self):
        self.assertCountEqual(FILES, [*COMPARISONS, *NO_DRIVER, "keithley-2400-200v"])
        # That one is another range of the same instrument.
        low, high = (str(FILES[name]["commands"]) for name in sorted(FILES)[:2])
        self.assertEqual(low.replace("RANG 20", "RANG 200").replace("PROT 20", "PROT 60"), high)
        drivers = Path(pymeasure.instruments.__file__).parent.rglob("*.py")
        text = "".join(path.read_text("utf-8") for path in drivers)
        self.assertIn("SPD1305X", text)
        for name, model in NO_DRIVER.items():
            self.assertIsNone(re.search(model, text, re.IGNORECASE), name)
