"""Checks the Modbus server, with pymodbus and mbpoll as the PLC."""

import math
import re
import socket
import struct
import time
from contextlib import ExitStack, suppress

import harness
import receivers
from harness import check
from pymodbus.client import ModbusTcpClient
from receivers import eventually, set_alarm


def connect(address: str) -> ModbusTcpClient:
    return ModbusTcpClient("127.0.0.1", port=int(address.split(":")[1]), timeout=10)


def read(plc: ModbusTcpClient, unit: int = 1) -> list[int]:
    return list(plc.read_holding_registers(0, count=26, device_id=unit).registers)


def floats(words: list[int]) -> list[float]:
    return list(struct.unpack(">8f", struct.pack(">16H", *words[10:])))


def mbpoll(address: str, *options: str) -> list[float]:
    host, port = address.split(":")
    command = (
        harness.tool("mbpoll"),
        "-1",
        "-0",
        "-o",
        "10",
        "-p",
        port,
        *options,
        host,
    )
    printed = harness.run(*command).stdout
    return [
        float(value)
        for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.MULTILINE)
    ]


def raw(address: str, source: str = "127.0.0.1") -> socket.socket:
    return socket.create_connection(
        ("127.0.0.1", int(address.split(":")[1])), 30, (source, 0)
    )


def is_answered(stream: socket.socket) -> bool:
    with suppress(ConnectionError):
        stream.sendall(bytes([0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1]))
        return len(stream.recv(99)) == 11
    return False


def check_values(daemon: harness.Daemon, meter: receivers.Meter, address: str) -> None:
    with connect(address) as plc:
        set_alarm(daemon, meter, False)
        words, reading = read(plc), daemon.reading("blend")
        check(words[2:5] == [1, 1, 0] and words[0] == 1, "a good value is valid", words)
        # OIML R 22 gives 47.39 %vol for 40 %wt.
        near = abs(words[6] - 4000) <= 3 and abs(words[7] - 4739) <= 3
        check(near, "the integers are 40.00 %wt and 47.39 %vol", words)
        names = [
            f"{by}_percent{end}"
            for by in ("mass", "volume")
            for end in ("", "_low", "_high")
        ]
        wanted = [reading[name] for name in (*names, "density_kg_m3", "temperature_c")]
        for program, values in (
            ("pymodbus", floats(words)),
            (
                "mbpoll, with function 4,",
                mbpoll(address, "-t", "3:float", "-B", "-r", "10", "-c", "8"),
            ),
        ):
            same = len(values) == 8 and math.dist(values, wanted) < 0.01
            check(same, f"{program} reads the floats that `status` gives", values)
        eventually("the heartbeat counts", lambda: read(plc)[1] != words[1])

        # The density follows the polls. If it followed the reads, the polls could miss one value.
        samples, first = set(), meter.polls
        deadline = time.monotonic() + 60
        while meter.polls < first + 200 and time.monotonic() < deadline:
            meter.density = receivers.WT_40 + 0.4 * (meter.polls // 3 % 2)
            words = read(plc)
            samples.add((*words[6:8], *words[10:]))
        check(len(samples) == 2, "no read mixes two samples", samples)
        set_alarm(daemon, meter, True)
        check(read(plc)[4] == 0b1_1101, "an alarm sets its bits", read(plc))

        refusals = [
            plc.write_register(6, 1).exception_code,
            plc.write_registers(6, [1, 2]).exception_code,
            plc.write_coil(0, True).exception_code,
            plc.read_holding_registers(20, count=7).exception_code,
            plc.read_holding_registers(0, device_id=9).exception_code,
        ]
        check(
            refusals == [1, 1, 1, 2, 10], "writes and wrong reads are refused", refusals
        )

        meter.is_silent = True
        daemon.wait_until("blend", "stale", lambda now: now["quality"] == "stale")
        words = read(plc)
        marked = words[2:4] == [0, 0] and words[6:8] == [65535] * 2 and words[5] >= 1
        check(
            marked and floats(words) == [-9999] * 8, "a silent meter is marked", words
        )
        eventually("the heartbeat counts on", lambda: read(plc)[1] != words[1])
        receivers.reload(daemon, "# more", 'unknown = "nan"\n# more')
        check(all(map(math.isnan, floats(read(plc)))), "NaN is given when asked for")
        meter.is_silent = False

        receivers.reload(daemon, "serve_unit_id = 2", "")
        check(read(plc, 2)[1:4] == [0, 0, 0], "a removed unit answers, as not valid")
        receivers.reload(daemon, "# more", 'order = "CDAB"\n# more')
        set_alarm(daemon, meter, False)
        swapped = mbpoll(address, "-t", "4:float", "-r", "22")
        check(swapped == [receivers.WT_40], "`order` swaps the words", swapped)


def check_clients(daemon: harness.Daemon, address: str) -> None:
    receivers.reload(daemon, "# more", 'max_clients = 2\nallow = ["127.0.0.1"]\n# more')
    with ExitStack() as stack:
        check(
            not is_answered(stack.enter_context(raw(address, "127.0.0.2"))),
            "`allow` keeps others out",
        )
        first = stack.enter_context(raw(address))
        check(is_answered(first), "`allow` lets the PLC in")
        silent = [stack.enter_context(raw(address)) for _ in range(50)]
        second = stack.enter_context(raw(address))
        check(
            is_answered(second) and is_answered(first),
            "silent clients crowd out no PLC",
        )
        check(not any(map(is_answered, silent)), "they have been closed")
        busy = is_answered(first) and is_answered(second)
        third = is_answered(stack.enter_context(raw(address)))
        check(busy and not third, "a client beyond the bound is refused")
        receivers.reload(daemon, "# more", 'idle_timeout = "2s"\n# more')
        check(is_answered(first) and first.recv(1) == b"", "an idle client is closed")

    moved = harness.free_address()
    with socket.create_server(("127.0.0.1", int(moved.split(":")[1]))):
        receivers.reload(daemon, address, moved)
    refusal = daemon.ask({"command": "status"}).get("reload_problem", "")
    kept = "cannot listen" in refusal and mbpoll(address, "-r", "0") == [1]
    check(kept, "a reload to a port in use is refused, and changes nothing", refusal)
    receivers.reload(daemon, moved, moved)
    eventually("a reload moves the server", lambda: mbpoll(moved, "-r", "0") == [1])


def main() -> None:
    address = harness.free_address()
    table = f'[modbus_server]\nlisten = "{address}"\n# more\n'
    with (
        receivers.meter() as meter,
        harness.daemon(meter.plant("blend", "still") + table) as daemon,
    ):
        check_values(daemon, meter, address)
        check_clients(daemon, address)
    harness.finish()


if __name__ == "__main__":
    main()
