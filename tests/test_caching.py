from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from cate_engine.caching import Memory, cached_property


def test_two_instances_compute_a_property_at_the_same_time_and_once():
    both_inside = Barrier(2, timeout=30)

    class Visit:
        @cached_property
        def law(self):
            both_inside.wait()
            return object()

    visits = [Visit(), Visit()]
    with ThreadPoolExecutor(2) as pool:
        laws = list(pool.map(lambda visit: visit.law, visits))
    assert laws == [visit.law for visit in visits] and laws[0] is not laws[1]


def test_a_memory_forgets_what_was_used_longest_ago():
    memory, computed = Memory(2), []
    for key in "abacab":
        memory(key, lambda key=key: computed.append(key))
    assert computed == ["a", "b", "c", "b"]
