import errno
import threading

import pytest

import particles.locks
from particles.locks import LockHeld, system_lock, taking_turns


def test_a_rival_waits_and_says_for_what(tmp_path, monkeypatch):
    monkeypatch.setattr(particles.locks, "_QUIET_SECONDS", 0)
    events, told = [], threading.Event()
    monkeypatch.setattr("builtins.print", lambda text, file: (events.append(text), told.set()))

    def rival():
        with taking_turns(tmp_path / "lock", "build a table"):
            events.append("second")

    with taking_turns(tmp_path / "lock", "build a table"):
        with pytest.raises(LockHeld), system_lock(tmp_path / "lock"):
            pass
        (thread := threading.Thread(target=rival)).start()
        assert told.wait(30)
        events.append("first")
    thread.join()
    assert events[0].startswith("waiting for another process to build a table")
    assert events[1:] == ["first", "second"]


def test_without_flock_no_one_waits(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "no flock")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    (tmp_path / "lock").write_text("4321\nnode17\n")
    with taking_turns(tmp_path / "lock", "build"), system_lock(tmp_path / "lock") as is_locked:
        assert not is_locked
