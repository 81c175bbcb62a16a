"""The kinds of decoder that a user may give, and what is said when one is of no use."""

import sys
import time

import numpy as np
import pytest
import sinter
import stim

import qcompile
from qcompile.answers.decoders import tabulating
from qcompile.answers.decoders.error_model import error_model
from qcompile.answers.programs import Reading
from qcompile.answers.questions import question_of
from qcompile.cli.main import main
from qcompile.kernel.check.question import Query
from tests.circuits import mirror_circuit
from tests.extensions.decoders.test_decoded import VOTE, matching_of, memory


def rate(decoder, text=VOTE, **options):
    return qcompile.solve(text, post="[failed]", decoder=decoder, **options)


def ml(detectors):
    return [False]


class Misshapen:
    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.zeros(len(bit_packed_detection_event_data), np.uint8)


def test_every_kind_of_decoder_gives_one_answer():
    matching = matching_of(stim.Circuit(VOTE))
    decoders = [
        "PyMatching",
        sinter.BUILT_IN_DECODERS["pymatching"],
        matching,
        matching.decode,
        matching.decode_batch,
        lambda own: own[1] > own[0],
        lambda rows: rows[:, 1] > rows[:, 0],
    ]
    assert {rate(decoder).bound for decoder in decoders} == {"7/250"}


def test_a_name_does_not_make_a_decoder_the_best():
    for decoder in (ml, {"ml": ml}):
        result = rate(decoder)
        assert result.bound == "1/10"
        assert qcompile.check(result.certificate).details["decoding"].endswith("a table of its decisions")


@pytest.mark.parametrize(
    ("decoder", "message"),
    [
        (lambda own: 1 // int(1 - own[1]) - 1, "<lambda> raised ZeroDivisionError where only D1 fired"),
        (lambda own: [0, 1], r"returned shape \(2,\) where no detector fired"),
        (lambda own: None, "returned None where no detector fired"),
        (lambda own: [0.5], "returned 0.5"),
        (lambda own: "1", "returned '1'"),
        (lambda own: [own.sum()], "returned 2 "),
        (Misshapen(), r"Misshapen returned uint8 of shape \(4,\)"),
        (Misshapen, "is a class"),
        (3, "cannot be of type int"),
        ("matching", "there is no decoder 'matching'"),
        ("ml,pymatching", "need --sweep"),
        ([], "no decoder is given"),
    ],
)
def test_a_decoder_that_is_of_no_use(decoder, message):
    with pytest.raises(qcompile.InputError, match=message):
        rate(decoder)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x := coin();", {}, "needs a Stim circuit"),
        ("M 0\nDETECTOR rec[-1]", {}, "no observable"),
        (VOTE, {"noise_scale": "p=0.1"}, "`p` needs a value"),
        ("H 0\nT 0\nH 0\n" + VOTE, {}, "line 2 is not Clifford"),
        (VOTE, {"at": "q[0]=|1>"}, "starts from zeros"),
        (VOTE, {"decoder": None}, "needs --decoder"),
        (VOTE, {"post": "[L0]"}, "does not read"),
        ("H 2\n" + VOTE, {"decoder": "pymatching"}, "Stim gives no error model"),
    ],
)
def test_a_question_that_cannot_be_decoded(text, options, message):
    with pytest.raises(qcompile.InputError, match=message):
        qcompile.solve(text, **{"post": "[failed]", "decoder": "ml", **options})


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    with pytest.raises(qcompile.InputError, match="pip install pymatching"):
        rate("pymatching")


@pytest.mark.parametrize("decoder", ["ml", "pymatching", ml])
def test_too_many_detectors_are_counted(decoder):
    result = rate(decoder, memory("repetition_code:memory", 6, 4, 0.01))
    assert result.status == "unknown"
    assert "25 detectors matter" in result.reason
    assert "sample" in result.hint


def test_fewer_detectors_fit_beside_a_t_gate():
    text = "H 0\nT 0\nH 0\n" + str(memory("repetition_code:memory", 4, 2, 0.01)).split("\n", 1)[1]
    assert "9 detectors matter" in rate(ml, text).reason
    selected = qcompile.solve(text, post="[L0]", given="detectors == 0")
    assert rate(ml, text, given="detectors == 0").bound == selected.bound


def test_a_joint_table_of_too_many_detectors_is_refused():
    post = ",".join(f"D{number}" for number in range(17))
    result = qcompile.distribution(memory("repetition_code:memory", 6, 4, 0.01), post=post)
    assert "17 bits are listed" in result.reason


def test_a_slow_decoder_is_stopped_early(monkeypatch):
    monkeypatch.setattr(tabulating, "_TIMED_AFTER", 0)
    result = rate(lambda _: time.sleep(1e-4) or 0, memory("repetition_code:memory", 5, 5, 0.01))
    assert "16,777,216 patterns" in result.reason


@pytest.mark.parametrize("seed", range(3))
def test_scaled_noise_gives_the_error_model_of_the_scaled_circuit(seed):
    def scaled(p):
        tail = f"E({p}) X0 Z1\nELSE_CORRELATED_ERROR({p}) X1\nMPP({p}) Z0*Z1\n"
        return f"{mirror_circuit(seed)}{tail}CX rec[-1] 2\nM 2 1\nDETECTOR rec[-2]"

    def errors(model):
        return {
            str(own.targets_copy()): own.args_copy()[0] for own in model.flattened() if own.type == "error"
        }

    question = question_of(scaled(0.01), Query(post="0"), Reading({"p": "0.01"}, noise_scale="p=0.01"))
    wanted = stim.Circuit(scaled(0.01)).detector_error_model(
        decompose_errors=True, approximate_disjoint_errors=True
    )
    assert errors(error_model(question, must_decompose=False)) == pytest.approx(errors(wanted))


def test_a_sweep_compares_decoders(tmp_path, capsys):
    (path := tmp_path / "memory.stim").write_text(str(memory("repetition_code:memory", 3, 2, 0.01)))
    options = [
        "--noise-scale",
        "p=0.01",
        "--sweep",
        "p=0.01,0.04",
        "--decoder",
        "ml",
        "--decoder",
        "pymatching",
    ]
    outputs = ["--plot", str(tmp_path / "rates.svg"), "--csv", str(tmp_path / "rates.csv")]
    assert main(["solve", str(path), "--post", "[failed]", *options, *outputs]) == 0
    assert capsys.readouterr().out.split()[:3] == ["p", "decoder", "[failed]"]
    _, *rows = (line.split(",") for line in (tmp_path / "rates.csv").read_text().splitlines())
    for p, decoder, value, *_ in rows:
        assert float(value) == pytest.approx(
            rate(decoder, memory("repetition_code:memory", 3, 2, float(p))).value
        )
    assert [row[1] for row in rows] == ["ml", "pymatching"] * 2
    assert "pymatching" in (tmp_path / "rates.svg").read_text()
