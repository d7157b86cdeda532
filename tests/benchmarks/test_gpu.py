import numpy as np

from benchmarks import gpu


def test_the_checks_for_a_gpu_pass_on_the_cpu(capsys):
    assert gpu.main("cpu", "models=[gru,bayes_lstm]") == 0
    assert "Two ranks" in capsys.readouterr().out


def test_a_wrong_loss_fails_its_check():
    expected = np.array([1.0, 2.0])
    assert gpu.checked("same", expected, expected)["Passed"]
    assert not gpu.checked("other", expected * [1, 1.02], expected)["Passed"]


def test_it_says_when_there_is_no_gpu(capsys, monkeypatch):
    monkeypatch.setattr(gpu, "cards", list)
    assert gpu.main() == 2 and "no GPU" in capsys.readouterr().out
