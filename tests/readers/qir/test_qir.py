"""What the QIR reader makes of each construct, and what it refuses."""

import os
import random
import re
import sys
from fractions import Fraction

import pytest

import qcompile
from qcompile import InputError
from qcompile.readers.qir import llvm

pyqir = pytest.importorskip("pyqir")
pytestmark = pytest.mark.usefixtures("in_process")
ISOLATED = llvm.isolated
INTRINSICS = {
    **{name: f"void @__quantum__qis__{name}__body(ptr)" for name in ("h", "x", "t", "reset")},
    **{name: f"void @__quantum__qis__{name}__body(ptr, ptr)" for name in ("mz", "cx", "zzmax")},
    "rx": "void @__quantum__qis__rx__body(double, ptr)",
    "phasedx": "void @__quantum__qis__phasedx__body(double, double, ptr)",
    "read": "i1 @__quantum__rt__read_result(ptr)",
    "out": "void @__quantum__rt__int_record_output(i64, ptr)",
}
COIN = """
define i1 @coin() {
  !reset(Q0)
  !h(Q0)
  !mz(Q0, Q0)
  %r = !read(Q0)
  ret i1 %r
}"""


def module(body, rest=""):
    """`!h(Q1)` calls an intrinsic on a qubit or result."""
    text = f"define void @main() #0 {{\nentry:\n{body}\n  ret void\n}}\n{rest}\n{COIN}\n"
    text = re.sub(r"!out\((.*?)\)", r"!out(i64 \1, ptr null)", text)
    text = re.sub(r"!(\w+)\(", lambda own: f"call {INTRINSICS[own[1]].partition('(')[0]}(", text)
    text = re.sub(r"\bQ(\d+)", r"ptr inttoptr (i64 \1 to ptr)", text)
    return (
        text
        + "".join(f"declare {own}\n" for own in INTRINSICS.values())
        + 'attributes #0 = { "entry_point" }\n'
    )


def exactly(text, **query):
    result = qcompile.solve(text, **query)
    assert result.status == "exact"
    return Fraction(result.bound)


RETRY = module("""
  br label %again
again:
  %n = phi i64 [0, %entry], [%next, %again]
  %next = add i64 %n, 1
  !t(Q1)
  %done = call i1 @coin()
  br i1 %done, label %end, label %again
end:
  !out(%n)""")


def signed(value, width):
    return (value + (1 << width - 1)) % (1 << width) - (1 << width - 1)


def reference(opcode, a, b, width):
    ua, ub = a % (1 << width), b % (1 << width)
    quotient = b and abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    places = ub % width
    return {
        **{"add": a + b, "sub": a - b, "mul": a * b, "and": a & b, "or": a | b, "xor": a ^ b},
        **{"sdiv": quotient, "srem": a - quotient * b, "udiv": ub and ua // ub, "urem": ub and ua % ub},
        **{"shl": a << places, "lshr": ua >> places, "ashr": a >> places},
        **{
            "icmp ult": ua < ub,
            "icmp uge": ua >= ub,
            "icmp sle": a <= b,
            "icmp sgt": a > b,
            "icmp ne": a != b,
        },
    }[opcode]


@pytest.mark.parametrize("width", [1, 8, 32])
def test_integer_operations_on_values_known_only_at_run_time(width):
    rng, lines, expected = random.Random(width), ["%c = call i1 @coin()"], [[], []]
    opcodes = "add,sub,mul,and,or,xor,icmp ult,icmp uge,icmp sle,icmp sgt,icmp ne"
    for k, opcode in enumerate((opcodes + ",sdiv,srem,udiv,urem,shl,lshr,ashr" * (width > 1)).split(",")):
        *choices, b = (signed(rng.getrandbits(width), width) for _ in range(3))
        b = b % width if "sh" in opcode else b or -1
        size, extend = 1 if "icmp" in opcode else width, rng.choice(["zext", "sext"])
        lines += [
            f"%a{k} = select i1 %c, i{width} {choices[1]}, i{width} {choices[0]}",
            f"%v{k} = {opcode} i{width} %a{k}, {b}",
            f"%w{k} = {extend} i{size} %v{k} to i64",
            f"!out(%w{k})",
        ]
        for a, own in zip(choices, expected, strict=True):
            value = reference(opcode, a, b, width)
            own.append(f"out{k} == {signed(value, size) if extend == 'sext' else value % (1 << size)}")
    post = f"[not r[0] and {' and '.join(expected[0])}] + [r[0] and {' and '.join(expected[1])}]"
    assert exactly(module("\n".join(lines)), post=post) == 1


@pytest.mark.parametrize(
    ("body", "rest", "post", "value"),
    [
        pytest.param(
            """br label %l
            l: %a = phi i64 [1, %entry], [%b, %l]
               %b = phi i64 [2, %entry], [%a, %l]
               %c = call i1 @coin()
               br i1 %c, label %e, label %l
            e: !out(%a)""",
            "", "out0", "4/3", id="phi nodes swap",
        ),
        pytest.param(
            """%s = alloca i64
               %c = call i1 @coin()
               %z = zext i1 %c to i64
               store i64 %z, ptr %s
               %old = load i64, ptr %s
               %more = add i64 %old, 10
               store i64 7, ptr %s
               !out(%more)""",
            "", "out0", "21/2", id="a load outlives a store",
        ),
        pytest.param(
            """%s = alloca i64
               store i64 1, ptr %s
               %old = load i64, ptr %s
               call void @set(ptr %s)
               %new = load i64, ptr %s
               %g = load i64, ptr @g
               !out(%old)
               !out(%new)
               !out(%g)""",
            "@g = global i64 3\ndefine void @set(ptr %p) {\n%v = load i64, ptr @g\nstore i64 %v, ptr %p\n"
            "store i64 5, ptr @g\nret void }",
            "100*out0 + 10*out1 + out2", "135", id="a slot escapes, and a global changes",
        ),
        pytest.param(
            """%a = alloca [3 x i64]
               store [3 x i64] [i64 1, i64 2, i64 4], ptr %a
               %c = call i1 @coin()
               %i = select i1 %c, i64 2, i64 0
               %p = getelementptr [3 x i64], ptr %a, i64 0, i64 %i
               store i64 0, ptr %p
               %all = load [3 x i64], ptr %a
               %x = extractvalue [3 x i64] %all, 2
               %s = insertvalue {i1, {i64, i64}} poison, i64 %x, 1, 1
               %y = extractvalue {i1, {i64, i64}} %s, 1, 1
               !out(%y)""",
            "", "out0", "2", id="arrays and structures",
        ),
        pytest.param(
            """%p = getelementptr [0 x i64], ptr @g, i64 0, i64 2
               %q = getelementptr i64, ptr %p, i1 true
               %x = load i64, ptr %q
               !out(%x)""",
            "@g = constant [3 x i64] [i64 1, i64 2, i64 4]",
            "out0", "2", id="an array of no stated length, and a signed index",
        ),
        pytest.param(
            """%a = call i64 @pick()
               %b = call i64 @pick()
               %n = add i64 %a, %b
               switch i64 %n, label %other [i64 2, label %two  i64 4, label %two]
            two: !out(1)
               !out(5)
               ret void
            other: !out(2)""",
            "define i64 @pick() {\n%c = call i1 @coin()\n"
            "br i1 %c, label %a, label %b\na: ret i64 1\nb: ret i64 2 }",
            "out0 + out1", "4", id="a switch and several returns",
        ),
        pytest.param(
            """%x = fadd double 0.1, 0.2
               %same = fcmp oeq double %x, 0.3
               %z = zext i1 %same to i64
               !out(%z)
               %turn = fdiv double 0x400921FB54442D18, 3.0
               !rx(double %turn, Q0)""",
            "", "out0 + <Z q[0]>", "1/2", id="doubles round, and spell multiples of pi",
        ),
        pytest.param(
            """!phasedx(double 0x3FF921FB54442D18, double 0x3FF921FB54442D18, Q0)
               !zzmax(Q0, Q1)""",
            "", "<Y q[0]>", "1", id="Quantinuum's gates",
        ),
        pytest.param(
            """%c = call ptr @create_creg(i64 3)
               call void @set_creg_to_int(ptr %c, i64 9)
               !x(Q0)
               call void @mz_to_creg_bit(Q0, ptr %c, i64 2)
               %n = call i64 @get_int_from_creg(ptr %c)
               !out(%n)""",
            "declare ptr @create_creg(i64)\ndeclare void @set_creg_to_int(ptr, i64)\n"
            "declare i64 @get_int_from_creg(ptr)\ndeclare void @mz_to_creg_bit(ptr, ptr, i64)",
            "out0", "5", id="pytket's registers",
        ),
        pytest.param(
            """br label %l
            l: %was = !read(Q3)
               br i1 %was, label %e, label %more
            more: !h(Q2)
               !mz(Q2, Q3)
               br label %l
            e:""",
            "", "[r[3]]", "1", id="a result that no attribute declares",
        ),
        pytest.param("", "", "1", "1", id="nothing"),
    ],
)  # fmt: skip
def test_constructs(body, rest, post, value):
    assert exactly(module(body, rest), post=post) == Fraction(value)


def test_a_loop_over_an_array_inside_two_loops():
    body = """br label %outer
    outer: br label %inner
    inner: br label %each
    each: %i = phi i64 [0, %inner], [%j, %step]
      %j = add i64 %i, 1
      %more = icmp slt i64 %i, 2
      br i1 %more, label %step, label %toss
    step: %p = getelementptr ptr, ptr @qs, i64 %i
      %n = getelementptr ptr, ptr @qs, i64 %j
      %a = load ptr, ptr %p
      %b = load ptr, ptr %n
      !cx(ptr %a, ptr %b)
      br label %each
    toss: %c = call i1 @coin()
      br i1 %c, label %inner, label %last
    last: %d = call i1 @coin()
      br i1 %d, label %outer, label %end
    end:"""
    assert exactly(module(body, "@qs = constant [3 x ptr] [Q1, Q3, Q2]"), cost="cx") == 8


def test_typed_pointers_bitcode_and_certificates(tmp_path):
    typed = "%Qubit = type opaque\n" + RETRY.replace("inttoptr", "IP").replace("ptr", "%Qubit*").replace(
        "IP", "inttoptr"
    )
    (tmp_path / "typed.ll").write_text(typed, encoding="utf-16", newline="\r\n")
    (tmp_path / "retry.bc").write_bytes(pyqir.Module.from_ir(pyqir.Context(), RETRY).bitcode)
    for path in tmp_path.iterdir():
        result = qcompile.solve(path, cost="tcount")
        assert result.bound == qcompile.check(result.certificate, program=path).bound == "2"


def test_profile_by_function_and_by_line():
    profile = qcompile.profile(RETRY, cost="gates")
    assert profile.procedures == {"coin": "2"}
    lines = RETRY.split("\n")
    costly = {
        re.search("qis__(.)", lines[int(place) - 1])[1]
        for place, cost in profile.lines.items()
        if cost != "0"
    }
    assert costly == {"h", "t"}


def test_depth_waits_at_a_test_and_at_the_end_of_a_branch():
    body = """%c = call i1 @coin()
      br i1 %c, label %then, label %end
    then: !x(Q1)
      br label %end
    end: !x(Q2)"""
    assert exactly(module(body), cost="depth") == Fraction(9, 2)
    assert exactly(RETRY, cost="depth") == 6


def test_noise_by_gate():
    assert exactly(module("!x(Q0)\n!mz(Q0, Q0)"), post="[r[0]]", noise="x=X_ERROR(1/10)") == Fraction(9, 10)


@pytest.mark.parametrize(
    ("body", "rest", "message"),
    [
        (
            "call void @__quantum__qis__warp__body(Q0) ;<",
            "declare void @__quantum__qis__warp__body(ptr)",
            "`__quantum__qis__warp__body` is not a known",
        ),
        (
            "call void @__quantum__qis__s__body(Q0, Q1) ;<",
            "declare void @__quantum__qis__s__body(ptr, ptr)",
            "other types",
        ),
        (
            "%q = call ptr @__quantum__rt__qubit_allocate() ;<",
            "declare ptr @__quantum__rt__qubit_allocate()",
            "qubit_allocate` belongs to the full runtime",
        ),
        (
            "%c = call i1 @coin()\nbr i1 %c, label %a, label %b\n"
            "a: br label %b ;<\nb: br i1 %c, label %a, label %e ;<\ne:",
            "",
            "irreducible",
        ),
        ("call void @f()", "define void @f() {\ncall void @f() ;<\nret void }", "`f` calls itself"),
        ("!cx(ptr blockaddress(@main, %l), Q1) ;<\nbr label %l\nl:", "", "this kind of constant"),
        ("!cx(Q1, Q1) ;<", "", "same qubit twice"),
        (
            "%p = getelementptr ptr, ptr @qs, i64 1\n%q = load ptr, ptr %p\n!h(ptr %q) ;<",
            "@qs = constant [1 x ptr] [Q0]",
            "past the end",
        ),
        ("%s = alloca i64\n%v = load i32, ptr %s\n%w = zext i32 %v to i64\n!out(%w) ;<", "", "another type"),
        ("%c = call i1 @coin()\n%d = zext i1 %c to i64\n%v = sdiv i64 1, %d\n!out(%v) ;<", "", "may be zero"),
        (
            "br label %l\nl: !out(1) ;<\n%c = call i1 @coin()\nbr i1 %c, label %l, label %e\ne:",
            "",
            "number of this output",
        ),
        (
            "%c = call i1 @coin()\nbr i1 %c, label %l, label %e\nl: unreachable ;<\ne:",
            "",
            "may reach `unreachable`",
        ),
        ("%v = add <2 x i64> zeroinitializer, zeroinitializer ;<", "", "a vector or"),
        ("%v = add i64 1, %nothing ;<", "", "not valid LLVM: use of undefined value"),
    ],
)
def test_a_refusal_names_its_cause_and_its_line(body, rest, message):
    with pytest.raises(InputError, match=message) as caught:
        qcompile.load(module(body, rest))
    assert caught.value.span.source_line.endswith(";<")


def test_damaged_bitcode_is_refused_in_a_process_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(llvm, "isolated", ISOLATED)
    bitcode, path = pyqir.Module.from_ir(pyqir.Context(), RETRY).bitcode, tmp_path / "cut.bc"
    path.write_bytes(bitcode[: len(bitcode) // 8 * 4])
    with pytest.raises(InputError, match=r"cut\.bc is (not valid QIR|damaged)"):
        qcompile.load(path)


def test_a_parser_that_aborts_takes_only_its_own_process():
    with pytest.raises(InputError, match="damaged"):
        ISOLATED(InputError("damaged"), os.abort)


def test_a_missing_package_gets_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyqir", None)
    with pytest.raises(InputError, match="pip install pyqir"):
        qcompile.load(module("!h(Q7)"))


@pytest.mark.parametrize(
    "program",
    [
        "operation Main() : Unit { use q = Qubit(); T(q); Reset(q); }\noperation Other() : Unit {}",
        "namespace A.B { @EntryPoint() operation Run() : Unit { use q = Qubit(); T(q); Reset(q); } }",
    ],
)
def test_the_lines_that_a_qsharp_file_gets_compile_it(program, tmp_path):
    pytest.importorskip("qdk")
    (path := tmp_path / "it's.qs").write_text(program, encoding="utf-8-sig")
    with pytest.raises(InputError, match="is Q#") as caught:
        qcompile.load(path)
    exec("\n".join(line.strip() for line in caught.value.hint.split("\n")[1:]), {})
    assert exactly(path.with_suffix(".ll"), cost="tcount") == 1
