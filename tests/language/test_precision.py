"""Threads share FLINT's one precision."""

import threading

from flint import ctx

from qcompile.language.precision import working_at


def test_a_block_inside_another_has_its_own_precision():
    with working_at(300):
        with working_at(100):
            assert ctx.prec == 100
        assert ctx.prec == 300


def test_another_thread_neither_lowers_the_precision_nor_leaves_it_raised():
    before, entered, may_leave = ctx.prec, threading.Event(), threading.Event()

    def other():
        with working_at(100):
            entered.set()
            may_leave.wait(10)

    thread = threading.Thread(target=other)
    thread.start()
    entered.wait(10)
    with working_at(300):
        may_leave.set()
        thread.join()
        assert ctx.prec == 300
    assert ctx.prec == before
