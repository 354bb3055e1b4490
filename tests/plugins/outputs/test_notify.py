"""The notify output against a real mail server and a real web server on loopback."""

import json
import logging
import subprocess
import sys
import time

import pytest

from railnoised import Event, InputError, iso_time
from railnoised_plugins.outputs.notify import output
from railnoised_plugins.outputs.notify.outbox import Notice, Outbox
from railnoised_plugins.outputs.notify.output import Notify
from tests.plugins.outputs.receivers import SECRET, MailServer, frozen_server, web_server
from tests.plugins.stations import T0, RecordFeed, new_station, running, seconds, until
from tests.support import cli

WHEN = "(Mar 22, 17:00:00 CDT)"


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web():
    with web_server() as server:
        yield server


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def feed(tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        yield RecordFeed(writer)


def notify(*urls, **keys):
    return Notify.parse({"urls": list(urls), "retry": 0.02} | keys, "[outputs.notify]")


def delivered(feed):
    return feed.cursor and not any(each["waiting"] for each in feed.cursor.values())


async def test_an_alert_raised_while_the_mail_server_is_down_arrives_once(mail, feed):
    # One try only: a send that is under way at a stop may still arrive, and then arrives twice.
    async with running(notify(mail.url(), retry=100).run(feed)):
        await until(lambda: feed.cursor)
        feed.alert("silent:bedside", "bedside is silent.")
        await until(lambda: any(feed.problems))
    feed.alert("silent:bedside", "bedside is no longer silent.", "alert-cleared")
    feed.problems.clear()
    async with running(notify(mail.url()).run(feed)):
        await until(lambda: any(feed.problems))
        mail.start()
        await until(lambda: len(mail.mails) == 2 and delivered(feed) and not feed.problems[-1])
    feed.alert("disk", "The disk is full.")
    async with running(notify(mail.url()).run(feed)):
        await until(lambda: len(mail.mails) == 3)
    assert mail.bodies() == [
        f"ALERT at camp-1: bedside is silent. {WHEN}",
        f"Cleared at camp-1: bedside is no longer silent. {WHEN}",
        f"ALERT at camp-1: The disk is full. {WHEN}",
    ]
    assert mail.mails[0]["Subject"] == "ALERT at camp-1: bedside is silent."


async def test_dead_destinations_delay_no_other(web, feed):
    feed.alert("disk", "first")
    with frozen_server() as frozen:
        dead = [f"{frozen}&:n={number}" for number in range(10)]
        async with running(notify(*dead, "no url", web.url, urls_env="NOT_SET").run(feed)):
            await until(lambda: web.posts)
            feed.alert("clock", "second")
            await until(lambda: len(web.posts) == 2)
    assert feed.problems[-1].startswith("URL 11 of 'urls' is not a URL")  # the ten still wait
    assert "'urls_env' names is empty" in feed.problems[-1]


async def test_a_wrong_address_holds_up_no_other_recipient(mail, feed):
    mail.start()
    feed.alert("disk", "first")
    feed.alert("clock", "second")
    async with running(notify(mail.url("nobody@example.org,ih@example.org")).run(feed)):
        await until(lambda: len(mail.mails) >= 2 and len(mail.logins) >= 6)
    assert mail.bodies() == [f"ALERT at camp-1: {word} {WHEN}" for word in ("first", "second")]
    assert "recipient" in feed.problems[-1]


async def test_a_refused_message_holds_up_no_other(web, feed):
    web.refuses = lambda message: "spam" in message
    feed.alert("disk", "spam")
    feed.alert("clock", "second")
    async with running(notify(web.url).run(feed)):
        await until(lambda: web.posts)
        web.refuses = lambda message: False
        await until(lambda: len(web.posts) == 2)
    assert web.messages() == [f"ALERT at camp-1: {word} {WHEN}" for word in ("second", "spam")]


async def test_a_corrected_url_gets_what_the_wrong_one_missed(mail, feed, tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_READ_URLS_EVERY", 0)
    mail.start()
    file = tmp_path / "urls"
    file.write_text(mail.url(password="wrong"))
    async with running(notify(urls_file=file).run(feed)):
        await until(lambda: feed.cursor)
        feed.alert("disk", "full")
        feed.alert("disk", "room", "alert-cleared")
        await until(lambda: any(feed.problems))
        file.write_text(f"# The hygienist\r\n\r\n {mail.url()} \r\n", encoding="utf-16")
        await until(lambda: len(mail.mails) == 2)
    assert mail.bodies() == [f"ALERT at camp-1: full {WHEN}", f"Cleared at camp-1: room {WHEN}"]


async def test_secrets_appear_nowhere(web, mail, feed, caplog, capfd, monkeypatch):
    caplog.set_level(1)
    logging.getLogger("mail.log").setLevel(logging.CRITICAL)  # the test's own server
    web.refuses = lambda message: True
    monkeypatch.setenv("URLS", f"{web.url}, {mail.url()}\nnosuch://{SECRET} tgram://{SECRET}")
    feed.alert("disk", "full")
    plugin = notify(f"{SECRET}://x", urls_env="URLS")
    async with running(plugin.run(feed)):
        await until(lambda: web.refusals > 1 and feed.problems[-1].count("URL ") == 7)
    tried = await plugin.try_out("camp-1", send=True)
    assert [ok for ok, _ in tried] == [False] * 5
    seen = [caplog.text, *capfd.readouterr(), repr(plugin), feed.problems, feed.cursor, tried]
    assert SECRET not in json.dumps(seen)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "give 'urls'"),
        ({"urls": [[f"json://{SECRET}"]]}, "should be a list"),
        ({"urls": f"json://{SECRET}", "kinds": ["slient"]}, "did you mean 'silent'"),
        ({"urls": f"json://{SECRET}", "kinds": []}, "nothing would be sent"),
        ({"urls": f"json://{SECRET}", "summary": "7am"}, "time of day"),
        ({f"json://{SECRET}": 1}, "cannot be a key"),
        ({"url": f"json://{SECRET}"}, "did you mean 'urls'"),
        ({"urls_file": f"json://{SECRET}"}, "cannot hold a URL"),
        ({"urls_env": [f"json://{SECRET}"]}, "cannot hold a URL"),
    ],
)
def test_mistakes_are_named_without_the_url(keys, words):
    with pytest.raises(InputError, match=words) as raised:
        Notify.parse(keys, "[outputs.notify]")
    assert SECRET not in str(raised.value)


async def test_kinds_and_the_stations_of_a_collector(web, feed):
    async with running(notify(web.url, kinds=["offline"]).run(feed)):
        await until(lambda: feed.cursor)
        feed.alert("disk", "not wanted")
        for station in ("car-1", "car-2\n\udc80"):
            data = {"key": "offline", "type": "offline", "station": station}
            feed.writer.add_event(Event("alert", T0, "It is offline.", data=data))
        await until(lambda: len(web.posts) == 2)
    assert web.messages()[0] == f"ALERT at car-1: It is offline. {WHEN}"
    assert web.messages()[1].startswith("ALERT at car-2 ")


async def test_a_backlog_comes_in_few_messages(web, feed):
    for number in range(300):
        feed.alert(f"silent:{number}", f"Meter {number} is silent.")
    async with running(notify(web.url).run(feed)):
        await until(lambda: "Meter 299 " in "".join(web.messages()))
    lines = "\n\n".join(web.messages()).split("\n\n")
    assert lines == [f"ALERT at camp-1: Meter {n} is silent. {WHEN}" for n in range(300)]
    assert len(web.posts) < 20


async def test_a_flapping_fault_is_four_messages_and_the_last_is_its_state(web, feed):
    async with running(notify(web.url, settle=0.3).run(feed)):
        await until(lambda: feed.cursor)
        for _ in range(50):
            feed.alert("silent:mast", "silent.")
            feed.alert("silent:mast", "back.", "alert-cleared")
        await until(lambda: len(web.posts) == 4)
    assert [post["type"] for post in web.posts] == ["failure", "success"] * 2
    assert web.messages()[3] == f"Cleared at camp-1: back. {WHEN} It had come back 48 more times."


@pytest.mark.parametrize("period", [20, 600, 1300, 2500, 5000])
@pytest.mark.parametrize("ends_raised", [True, False])
def test_no_pace_of_flapping_floods_or_hides_a_fault(period, ends_raised):
    outbox, raised = Outbox({}, 900), False
    for now in range(0, 100_000, 10):
        wanted = now % period < period / 2 if now < 86400 else ends_raised
        if wanted != raised:
            raised = wanted
            notice = Notice("key", "", str(now), "failure" if raised else "success")
            (outbox.raised if raised else outbox.cleared)(notice, now)
            outbox = Outbox(json.loads(json.dumps(outbox.saved)), 900)  # as after a restart
        outbox.settle(now)
        assert outbox.waiting[-1].tone == "failure" or not raised
    assert len(outbox.waiting) <= 10
    assert (outbox.waiting[-1].tone == "failure") == ends_raised


async def test_alerts_are_told_once_while_the_record_cannot_be_written(web, feed):
    async def full(cursor):
        raise InputError("The disk is full.")

    feed.save = full
    for key in ("storage", "silent"):
        feed.alerts.append({"key": key, "type": key, "message": key, "since": iso_time(T0)})
    async with running(notify(web.url).run(feed)):
        await until(lambda: len(web.posts) == 2)
        for key in ("storage", "silent"):
            feed.alert(key, key)
        feed.alert("storage", "written", "alert-cleared")
        await until(lambda: len(web.posts) == 3)
    assert web.messages()[2] == f"Cleared at camp-1: written {WHEN}"


async def test_the_summary_comes_once_a_day_with_the_chain_value(web, feed, monkeypatch):
    monkeypatch.setattr(f"{Notify.__module__}._SUMMARY_AFTER_START", 0)
    feed.writer.append("bedside", seconds(0, 10))
    for age, text in ((90_000, "Old."), (60, "Inconclusive."), (30, "Pass.")):
        data = {"key": age > 99, "verdict": text[:-1].lower()}
        feed.writer.add_event(Event("result", time.time() - age, text, data=data))
    feed.writer.seal()
    plugin = notify(web.url, summary="0:00")
    async with running(plugin.run(feed)):
        await until(lambda: web.posts and delivered(feed))
    feed.alert("disk", "full")
    async with running(plugin.run(feed)):
        await until(lambda: len(web.posts) == 2 and delivered(feed))
    first, *rest = web.messages()[0].splitlines()
    assert first.endswith(": camp-1 is running.")
    seal = feed.record.seals()[-1]
    assert rest == ["Pass.", f"The newest chain value, of seal {seal.id}, is {seal.chain}."]
    assert web.messages()[1:] == [f"ALERT at camp-1: full {WHEN}"]


async def test_a_late_summary_waits_for_the_night_that_was_missed(web, feed, monkeypatch):
    plugin = notify(web.url, summary="0:00")
    feed.alert("disk", "full")
    async with running(plugin.run(feed)):
        await until(lambda: web.posts and delivered(feed))
    assert web.messages() == [f"ALERT at camp-1: full {WHEN}"]
    feed.alerts = []
    feed.writer.add_event(Event("result", time.time(), "Fail.", data={"verdict": "fail"}))
    monkeypatch.setattr(f"{Notify.__module__}._SUMMARY_AFTER_START", 0)
    async with running(plugin.run(feed)):
        await until(lambda: len(web.posts) == 2)
    assert ": camp-1 needs attention.\nFail." in web.messages()[1]


def test_check_sends_a_test_only_when_asked(mail, web, tmp_path):
    mail.start()
    web.refuses = lambda message: True
    path = tmp_path / "camp.toml"
    urls = json.dumps([mail.url(), web.url])
    path.write_text(f'[instruments.a]\ndriver = "simulator"\n[outputs.notify]\nurls = {urls}')
    assert cli("check", path).exit_code == 0
    assert not mail.mails
    result = cli("check", path, "--notify")
    assert result.exit_code == 2
    assert "URL 2 of 'urls' (JSON) did not take the message" in result.output
    assert SECRET not in result.output
    assert mail.bodies() == ["Test from camp: its alerts will arrive here."]


@pytest.mark.parametrize(
    "line",
    [
        "[outputs.notify]\nurls = [URL]",
        '[outputs.notify]\nurls = ["URL]',
        "[outputs.notify]\nurls = [\n\u201cURL\u201d]",
        "[outputs.notify]\nURL",
        '[outputs]\nnotify = "URL"',
        '[outputs]\nnotify = ["URL"]',
        '[[outputs.notify]]\nurls = ["URL"]',
        '[outputs.notify]\noutput = "URL"',
    ],
)
def test_a_mistyped_station_file_does_not_show_its_url(tmp_path, line):
    path = tmp_path / "camp.toml"
    text = line.replace("URL", f"nosuch://me:{SECRET}@example.org")
    path.write_text(f'[instruments.a]\ndriver = "simulator"\n{text}')
    result = cli("check", path)
    assert result.exit_code == 2
    assert SECRET not in result.output


def test_apprise_is_imported_only_when_used():
    code = (
        "import sys; from railnoised_plugins.outputs.notify.output import Notify;"
        "Notify.parse({'urls': ['x://']}, ''); sys.exit('apprise' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
