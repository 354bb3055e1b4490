"""Outputs that raise or hang cost the instruments and the other outputs nothing."""

from railnoised.record.reader import Record
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import daemon, wait_for

PLUGINS = """
    import sys, threading

    class Sound(Output):
        async def run(self, feed):
            while True:
                await feed.changed()
                extent = feed.record.extent()
                await feed.save(extent and extent.end)

    class Raising(Output):
        async def run(self, feed):
            raise KeyError("broken")

    class Exiting(Output):
        async def run(self, feed):
            sys.exit(3)

    class Returning(Output):
        async def run(self, feed):
            pass

    class Blocking(Output):
        async def run(self, feed):
            threading.Event().wait()

    class Spinning(Output):
        async def run(self, feed):
            if feed.cursor:
                await asyncio.Event().wait()
            await feed.save("spun")
            while True:
                pass

    class Stubborn(Output):
        async def run(self, feed):
            while True:
                try:
                    await asyncio.to_thread(threading.Event().wait)
                except asyncio.CancelledError:
                    pass

    class Garbling(Output):
        async def run(self, feed):
            await feed.add_event(Event("alert", time.time(), data=["not a table"]))

    class Recovering(Output):
        async def run(self, feed):
            if not feed.cursor:
                await feed.save("tried")
                raise OSError("The server is down")
            while True:
                await feed.changed()
"""
PROBLEMS = {
    "sound": None,
    "raising": "KeyError: 'broken'.",
    "exiting": "SystemExit: 3.",
    "returning": "It stopped by itself.",
    "blocking": "It has been stuck in one call for two minutes.",
    "spinning": "It has been stuck in one call for two minutes.",
    "stubborn": None,
    "garbling": "The event cannot be stored (data: Input should be an object).",
    "recovering": None,
}


def test_faulty_outputs_are_named_once_retried_and_do_not_hold_up_a_stop(tmp_path):
    station = Station(
        tmp_path,
        "".join(f"[outputs.{name}]\n" for name in PROBLEMS),
        source=PLUGINS,
        outputs={name: name.title() for name in PROBLEMS},
        tuned={
            "runners.output.HEARTBEAT": 0.5,
            "runners.output.STUCK_AFTER": 1.5,
            "runners.output.STOP_GRACE": 0.5,
        },
    )

    def problems():
        return {each["name"]: each["problem"] for each in station.status()["outputs"]}

    def delivered():
        with Record(station.record) as record:
            return record.state("output:sound") or 0

    with daemon(station.file, env=station.env) as process:
        wait_for(lambda: problems() == PROBLEMS)
        assert not station.status()["healthy"]
        station.wait_for_rows()
        end = station.end()
        wait_for(lambda: delivered() >= end)
        process.terminate()
        assert process.wait(60) == 0
    assert unbroken(seconds(station.record))
    log = process.log.read_text()
    assert log.count("raising is not delivering") == 1
    assert "recovering is not delivering. OSError: The server is down." in log
    assert "recovering is delivering again" in log
    assert "Traceback" not in log
    assert log.endswith("Stopped by SIGTERM.\n")
