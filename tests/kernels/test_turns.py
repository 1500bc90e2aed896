import threading

from streamseg.kernels import turns


def test_the_second_waits_for_the_first(tmp_path):
    (source := tmp_path / "kernel.py").touch()
    entered = threading.Event()

    def second():
        with turns.turn_at(source):
            entered.set()

    with turns.turn_at(source):
        threading.Thread(target=second).start()
        assert not entered.wait(0.2)
    assert entered.wait(10)


def test_nobody_waits_for_ever_nor_for_a_source_that_is_gone(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_WAIT_S", 0.05)
    (source := tmp_path / "kernel.py").touch()
    with turns.turn_at(source), turns.turn_at(source), turns.turn_at(tmp_path / "gone.py"):
        assert not (tmp_path / "gone.py").exists()
