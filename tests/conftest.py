import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from tests.support import NoSharedFolder

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def nothing_plugged_in():
    """No test sees this computer's devices. Those that want some put in stand-ins of their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("serial.tools.list_ports.comports", list)
        hidapi = "hidraw" if sys.platform == "linux" else "hid"
        patch.setitem(sys.modules, hidapi, SimpleNamespace(enumerate=list))
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    report = yield
    allowed = call.excinfo and call.excinfo.errisinstance(NoSharedFolder)
    return report if allowed else fail_if_skipped(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped((yield))


def fail_if_skipped(report):
    """Under .ci/run every package that the tests need is installed, so a skip hides a fault."""
    if report.skipped and os.environ.get("RAILNOISED_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped under CI: {report.longrepr}"
    return report
