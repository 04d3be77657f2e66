import time

import pytest

from cate_engine.dashboard import visitors as module
from cate_engine.dashboard.visitors import Visitors, is_private

LOCAL = {"Host": "localhost:8501", "Origin": "http://localhost:8501"}
GRACE = 100


def arrive(visitors, session, key="", private=True):
    visit = visitors.arrive(session, key, private)
    visit.workspace.open_file("study.csv", session.encode())
    return visit


def sweep(visitors, after, connected=()):
    return visitors.sweep(connected.__contains__, GRACE, time.monotonic() + after)


def test_a_loopback_server_asked_directly_is_private():
    assert is_private("127.0.0.1", LOCAL)
    assert is_private("::1", {"host": "[::1]:8501"}, shared="0")


@pytest.mark.parametrize(
    ("address", "headers", "shared"),
    [
        ("0.0.0.0", LOCAL, ""),
        (None, LOCAL, ""),
        ("127.0.0.1", LOCAL, "1"),
        ("127.0.0.1", LOCAL | {"X-Forwarded-For": "192.0.2.1"}, ""),
        ("127.0.0.1", LOCAL | {"Forwarded": "for=192.0.2.1"}, ""),
        ("127.0.0.1", LOCAL | {"Origin": "https://cate.example"}, ""),
        ("127.0.0.1", {"Host": "cate.example"}, ""),
        ("127.0.0.1", {"Host": "[broken"}, ""),
        ("127.0.0.1", {}, ""),
    ],
)
def test_anything_else_is_shared(address, headers, shared):
    assert not is_private(address, headers, shared)


def test_only_the_key_brings_work_back():
    visitors = Visitors()
    first = arrive(visitors, "a")
    assert len(first.key) >= 32
    assert visitors.arrive("b", first.key, True) is first
    for session, guess in enumerate(("", first.key[:-1], "é")):
        stranger = visitors.arrive(str(session), guess, True)
        assert stranger is not first and stranger.key not in (guess, first.key)


def test_a_shared_request_gets_no_key_and_cannot_use_one():
    visitors = Visitors()
    own = arrive(visitors, "a")
    other = visitors.arrive("b", own.key, False)
    assert other is not own and other.key is None


def test_a_shared_visitors_work_is_released_after_the_grace_period():
    visitors = Visitors()
    gone, here = arrive(visitors, "a", private=False), arrive(visitors, "b", private=False)
    assert sweep(visitors, GRACE / 2, ["b"]) == [] and gone.workspace.content
    assert sweep(visitors, 2 * GRACE, ["b"]) == ["a"]
    assert not gone.workspace.content and here.workspace.content and len(visitors) == 1


def test_the_reload_store_is_bounded_in_count_and_in_time():
    visitors = Visitors()
    visits = [arrive(visitors, str(n)) for n in range(module.RELOAD_WORKSPACES + 2)]
    for place, visit in enumerate(visits):
        visit.last_seen += place / 100
    sweep(visitors, 2 * GRACE)
    kept = [bool(visit.workspace.content) for visit in visits]
    assert kept == [False, False] + [True] * module.RELOAD_WORKSPACES
    sweep(visitors, 2 * module.RELOAD_SECONDS)
    assert len(visitors) == 0


def test_the_reload_store_is_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(module, "RELOAD_BYTES", 10)
    visitors = Visitors()
    large = arrive(visitors, "more than ten bytes")
    sweep(visitors, 2 * GRACE)
    assert not large.workspace.content
