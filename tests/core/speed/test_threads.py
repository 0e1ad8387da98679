import threading

import numpy as np
import pytest

from sondebook.core.speed.threads import in_threads, spare_core


def test_without_a_spare_core_the_work_stays_in_this_thread():
    assert set(in_threads(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


def test_with_one_two_calls_are_under_way_at_once_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)
    with spare_core(True):
        assert in_threads(lambda item: (both.wait(), item)[1], "abcd") == list("abcd")


def test_errors_and_numpys_rules_for_them_pass_between_the_threads():
    with spare_core(True), np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        in_threads(np.log, [1.0, 0.0])
