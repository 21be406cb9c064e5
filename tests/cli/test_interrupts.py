import signal

import pytest

from cobandit_cli.interrupts import interrupted_by_signals


@pytest.fixture
def set_hangup():
    """Sets what SIGHUP does, until the test ends."""
    usual = signal.getsignal(signal.SIGHUP)
    yield lambda handler: signal.signal(signal.SIGHUP, handler)
    signal.signal(signal.SIGHUP, usual)


def test_a_closed_terminal_interrupts_at_once_and_at_each_later_check(set_hangup):
    set_hangup(signal.SIG_DFL)
    with interrupted_by_signals() as stop_if_signalled:
        stop_if_signalled()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGHUP)
        with pytest.raises(KeyboardInterrupt):
            stop_if_signalled()
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_DFL


def test_under_nohup_a_closed_terminal_stays_ignored(set_hangup):
    set_hangup(signal.SIG_IGN)
    with interrupted_by_signals():
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
