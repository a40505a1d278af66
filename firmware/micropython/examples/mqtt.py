# A main.py that watches, and publishes each event and the score to an MQTT broker.
# Edit the settings, then: mpremote fs cp mqtt.py :main.py + reset
#
# umqtt.simple would hold up the watch while it waits for a broker that has gone. This client never blocks.
import asyncio
import json
import struct

try:  # noqa: SIM105
    import lrcd_boot  # noqa: F401
except ImportError:  # installed with mip, not with flash
    pass

from lrcd import Event
from lrcd.node import Node

WIFI_NAME, WIFI_PASSWORD = "", ""  # leave them empty if boot.py joins the network
BROKER = "127.0.0.1"  # put its address here, not its name: looking a name up blocks
PORT = 1883
USER, PASSWORD = "", ""
TOPIC = "edge-lrcd/pump"  # a different one for each node
STATUS_EVERY_S = 5
PATIENCE_S = 5  # for each answer of the broker
KEPT_EVENTS = 20  # while it is away; the oldest are dropped

node = Node()
unsent: "list[str]" = []


def plain(value: object) -> object:
    """JSON has no NaN or infinity."""
    return None if isinstance(value, float) and value - value != 0 else value


def queue(event: Event) -> None:
    names = ("start", "end", "kind", "side", "value", "channels", "regime", "frequency")
    unsent.append(json.dumps({name: plain(getattr(event, name)) for name in names}))
    del unsent[:-KEPT_EVENTS]


def status() -> str:
    score = node.detector.score if node.detector else None
    return json.dumps({"online": True, "score": plain(score), "fault": node.fault})


def text(string: str) -> bytes:
    content = string.encode()
    return struct.pack(">H", len(content)) + content


async def exchange(stream: "asyncio.StreamWriter", kind: int, body: bytes, answer: bytes) -> None:
    """Send a packet of MQTT 3.1.1, and wait for the broker to accept it."""
    head, size = [kind], len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    stream.write(bytes(head) + bytes([size]) + body)
    await asyncio.wait_for(stream.drain(), PATIENCE_S)
    heard = await asyncio.wait_for(stream.readexactly(4), PATIENCE_S)  # type: ignore[attr-defined]
    if heard != answer:
        raise OSError("the broker refused, with code " + str(heard[3]))


async def log_in(stream: "asyncio.StreamWriter") -> None:
    """The broker keeps a last will, which it publishes as the status if this node goes silent."""
    flags = 0x26 | (0x80 if USER else 0) | (0x40 if PASSWORD else 0)  # a clean session, and a retained will
    fields = (TOPIC, TOPIC + "/status", '{"online": false}', USER, PASSWORD)
    head = text("MQTT") + struct.pack(">BBH", 4, flags, int(2 * STATUS_EVERY_S) + 10)
    await exchange(stream, 0x10, head + b"".join(text(field) for field in fields if field), b"\x20\x02\0\0")


async def publish(stream: "asyncio.StreamWriter", topic: str, message: str, retain: bool) -> None:
    await exchange(stream, 0x32 | retain, text(TOPIC + topic) + b"\0\1" + message.encode(), b"\x40\x02\0\1")


async def talk(stream: "asyncio.StreamWriter") -> None:
    await log_in(stream)
    while True:
        await publish(stream, "/status", status(), True)
        for _ in range(max(int(10 * STATUS_EVERY_S), 1)):
            while unsent:
                message = unsent[0]
                await publish(stream, "/event", message, False)
                if message in unsent:  # only once the broker has it
                    unsent.remove(message)
            await asyncio.sleep(0.1)


def join_network() -> None:
    if WIFI_NAME:
        network = __import__("network")
        wifi = network.WLAN(network.STA_IF)
        wifi.active(True)
        if not wifi.isconnected():
            wifi.connect(WIFI_NAME, WIFI_PASSWORD)


async def report() -> None:
    while True:
        try:
            join_network()
            await asyncio.sleep(PATIENCE_S if WIFI_NAME else 0)
            stream: asyncio.StreamWriter
            _, stream = await asyncio.wait_for(asyncio.open_connection(BROKER, PORT), PATIENCE_S)
            try:
                await talk(stream)
            finally:
                await stream.wait_closed()
        except Exception as error:
            print("MQTT:", repr(error))
        await asyncio.sleep(PATIENCE_S)


def main() -> None:
    loop = asyncio.new_event_loop()  # forget the tasks of a run that Ctrl-C cut short
    loop.create_task(report())  # noqa: RUF006  MicroPython's loop keeps it
    loop.run_until_complete(node.serve())


node.listen(queue)
node.run(main)
