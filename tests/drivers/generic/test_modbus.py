import asyncio
import struct
from contextlib import asynccontextmanager

import pytest
from pymodbus.client import ModbusSerialClient
from pymodbus.framer import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from railnoised import Combine, Flag, InputError, InstrumentError, Quantity
from railnoised.links.transcript import Chunk
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.modbus.driver import Modbus
from railnoised_drivers.modbus.emulator import ModbusEmulator
from railnoised_drivers.modbus.protocol import RegisterRead

# The makers' own examples.
WIND = ("02 03 00 00 00 01 84 39", "02 03 02 00 25 3D 9F")
NOISE = ("01 03 00 00 00 01 84 0A", "01 03 02 02 18 B9 2E")


class TestContract(DriverContract):
    driver = Modbus
    speed = 50


def transcript(question, *replies):
    pairs = [((">", question), ("<", reply)) for reply in replies]
    return "\n".join(str(Chunk(way, bytes.fromhex(data))) for pair in pairs for way, data in pair)


def sensor(**options):
    return Modbus.parse({"port": "any", **options}, "mast")


def test_the_wind_preset_reads_the_makers_example():
    reports = replay(sensor(preset="dfrobot-sen0483"), transcript(WIND[0], *[WIND[1]] * 3))
    assert reports.values("wind_speed") == [pytest.approx(3.7)]
    (identity,) = reports.identities
    assert str(identity) == "DFRobot SEN0483"
    assert identity.settings["wind_speed"] == {"register": 0, "scale": 0.1}


def test_the_noise_preset_gives_a_level_that_no_rule_takes_for_a_weighted_one():
    reports = replay(sensor(preset="sonbest-sm7901"), transcript(NOISE[0], *[NOISE[1]] * 3))
    assert Quantity("noise_level", "dB", Combine.ENERGY_MEAN) in reports
    assert reports.readings[0].values == {"noise_level": pytest.approx(53.6)}


def test_own_keys_override_a_preset():
    extra = {"wind_direction": {"register": 0, "address": 3}}
    driver = sensor(preset="dfrobot-sen0657", address=9, registers=extra)
    assert (driver.baud, driver.address) == (4800, 9)
    assert [each.number for each in driver.registers.values()] == [500, 0]


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        ("01 83 02 C0 F1", "refuses register 0 at address 1: it has no such register"),
        ("01 03 02 02 19 B9 2E", "is damaged"),
        (WIND[1], "is not about register 0 at address 1"),
    ],
)
def test_a_bad_reply_is_refused(reply, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        replay(sensor(preset="sonbest-sm7901"), transcript(NOISE[0], NOISE[1], NOISE[1], reply))


def test_a_late_reply_to_an_earlier_connection_is_not_filed():
    late = "01 03 02 00 25 79 9F"
    exchange = transcript(NOISE[0], late) + "\n" + str(Chunk("<", bytes.fromhex(NOISE[1])))
    exchange += "\n" + transcript(NOISE[0], NOISE[1], NOISE[1])
    reports = replay(sensor(preset="sonbest-sm7901"), exchange)
    assert reports.values("noise_level") == [pytest.approx(53.6)]


def test_over_tcp_a_reply_to_another_transaction_is_refused():
    question = RegisterRead("tcp", 1, 3, 0, 1, serial=6)
    assert question.registers(bytes.fromhex("0007 0000 0005 01 03 02 0218")) == [536]
    with pytest.raises(InstrumentError, match="is not about"):
        question.registers(bytes.fromhex("0006 0000 0005 01 03 02 0218"))


def test_a_spot_level_named_as_an_average_is_flagged():
    exchange = transcript(NOISE[0], *[NOISE[1]] * 3)
    registers = {"LAeq": {"register": 0, "scale": 0.1}}
    (spot,) = replay(sensor(registers=registers), exchange).readings
    (mean,) = replay(sensor(registers=registers, averaged=True, period="1m"), exchange).readings
    assert (spot.flags, spot.duration) == (Flag.ESTIMATED, None)
    assert (mean.flags, mean.duration) == (Flag.NONE, 60)


def test_a_slow_period_lengthens_the_deadline():
    assert sensor(preset="dfrobot-sen0483").deadline == 10
    assert sensor(preset="dfrobot-sen0483", period="1m").deadline > 120


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "names no quantity"),
        ({"preset": "dfrobot-sen483"}, "did you mean 'dfrobot-sen0483'"),
        ({"registers": {"windspeed": {"register": 0}}}, "did you mean 'wind_speed'"),
        ({"registers": {"wind_speed": {"register": 0, "unit": "mph"}}}, "always stored in m/s"),
        ({"registers": {"wind_speed": {"regster": 0}}}, "did you mean 'register'"),
        ({"registers": {"wind_speed": {"register": 70000}}}, "65535"),
        ({"preset": "dfrobot-sen0483", "period": 0.5}, "whole number of seconds"),
        ({"preset": "dfrobot-sen0483", "period": 60, "deadline": 10}, "must be 126 or more"),
    ],
)
def test_a_bad_map_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        sensor(**options)


@asynccontextmanager
async def pymodbus_server(framer):
    high, low = struct.unpack(">HH", struct.pack(">f", 1013.25))
    words = [372, 0xFF9C, high, low, low, high, 0x0001, 0x0002, 0x7FFF]
    devices = [
        SimDevice(1, [SimData(0, values=words, datatype=DataType.REGISTERS)]),
        SimDevice(7, [SimData(0, values=[2705], datatype=DataType.REGISTERS)]),
    ]
    server = ModbusTcpServer(devices, framer=framer, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    try:
        yield f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    finally:
        await server.shutdown()


@pytest.mark.parametrize(
    ("framer", "framing"), [(FramerType.SOCKET, None), (FramerType.RTU, "rtu")]
)
async def test_every_type_is_read_from_pymodbuss_server(framer, framing):
    registers = {
        "wind_speed": {"register": 0, "scale": 0.01},
        "temperature": {"register": 1, "type": "int16", "scale": 0.1, "function": 4},
        "pressure": {"register": 2, "type": "float32"},
        "swapped": {"register": 4, "type": "float32", "low_word_first": True, "unit": "hPa"},
        "hours": {"register": 6, "type": "uint32", "offset": 2, "unit": "h", "combine": "last"},
        "humidity": {"register": 8, "missing": [0x7FFF]},
        "wind_direction": {"register": 0, "scale": 0.1, "address": 7},
    }
    async with pymodbus_server(framer) as port:
        driver = sensor(port=port, framing=framing, registers=registers)
        (reading,) = (await asyncio.to_thread(take, driver, 1)).readings
        absent = sensor(port=port, framing=framing, registers={"rain": {"register": 99}})
        with pytest.raises(InstrumentError, match="no such register"):
            await asyncio.to_thread(take, absent, 1)
    assert reading.values == pytest.approx(
        {
            "wind_speed": 3.72,
            "temperature": -10,
            "pressure": 1013.25,
            "swapped": 1013.25,
            "hours": 65540,
            "wind_direction": 270.5,
        }
    )


def test_pymodbuss_client_reads_the_emulator():
    rows = [{"wind_speed": 3.72, "wind_direction": 270.5}]
    with ModbusEmulator(rows) as emulator, ModbusSerialClient(emulator.port, timeout=30) as client:
        assert client.read_holding_registers(0, count=2).registers == [372, 2705]


def test_the_weather_station_preset_pauses_between_all_requests():
    with ModbusEmulator([{"wind_speed": 3.72, "wind_direction": 270.5}] * 3) as emulator:
        emulator.pause = 0.2
        (reading,) = take(sensor(preset="dfrobot-sen0657", **emulator.options()), 1).readings
    assert reading.values == pytest.approx({"wind_speed": 3.72, "wind_direction": 270.5})


def test_the_emulator_speaks_modbus_tcp_on_a_port():
    with ModbusEmulator([{"wind_speed": 3.72}] * 3, port="tcp") as emulator:
        (reading,) = take(sensor(**emulator.options()), 1).readings
    assert reading.values == {"wind_speed": pytest.approx(3.72)}


@pytest.mark.parametrize(
    ("framing", "replies"),
    [("rtu", [NOISE[1]]), ("tcp", ["0001 0000 0005 01 03 02 0218"])],
)
def test_the_parser_survives_anything(framing, replies):
    question = RegisterRead(framing, 1, 3, 0, 1, serial=0)
    fuzz_function(question.registers, [bytes.fromhex(each) for each in replies], rounds=2000)
