"""One Modbus question and its reply. pymodbus does the framing; the link is the core's."""

from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from railnoised import InstrumentError

Framing = Literal["rtu", "tcp"]

_TCP_HEADER = 6
_REFUSALS = {
    1: "it does not know that function",
    2: "it has no such register",
    3: "it does not accept that number of registers",
    4: "it has a fault",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "the gateway got no answer from it",
}


class RegisterRead:
    """A read of `count` registers. A reply's first `head` bytes tell its `length`."""

    def __init__(
        self, framing: Framing, address: int, function: int, first: int, count: int, serial: int
    ) -> None:
        kind = ReadHoldingRegistersRequest if function == 3 else ReadInputRegistersRequest
        self._is_tcp = framing == "tcp"
        self._request = kind(
            dev_id=address,
            transaction_id=serial % 0xFFFF + 1 if self._is_tcp else 0,
            address=first,
            count=count,
        )
        self._framer = (FramerSocket if self._is_tcp else FramerRTU)(DecodePDU(is_server=False))
        self.frame = self._framer.buildFrame(self._request)
        self.head = _TCP_HEADER + 2 if self._is_tcp else 2

    def __str__(self) -> str:
        return f"register {self._request.address} at address {self._request.dev_id}"

    def length(self, head: bytes) -> int:
        """The length of the reply that begins so, which must be a reply to this question."""
        *_, address, function = head
        is_ours = (address, function & 0x7F) == (self._request.dev_id, self._request.function_code)
        body = 3 if function & 0x80 else 3 + 2 * self._request.count
        if not is_ours or (self._is_tcp and head[:6] != self.frame[:4] + body.to_bytes(2)):
            raise self._unplaceable(head)
        return _TCP_HEADER + body if self._is_tcp else body + 2

    def registers(self, reply: bytes) -> list[int]:
        if len(reply) < self.head or len(reply) != self.length(reply[: self.head]):
            raise self._unplaceable(reply)
        try:
            _, answer = self._framer.handleFrame(reply, 0, 0)
        except ModbusException:
            answer = None
        if answer and answer.isError():
            reason = _REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
            raise InstrumentError(f"The sensor refuses {self}: {reason}.")
        if not answer or len(answer.registers) != self._request.count:
            raise self._unplaceable(reply)
        return list(answer.registers)

    def _unplaceable(self, data: bytes) -> InstrumentError:
        return InstrumentError(
            f"The reply {data[:20].hex(' ')} is damaged or is not about {self}; check the baud "
            "rate, the parity and the framing."
        )
