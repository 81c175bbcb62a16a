format_version: '2.0'
input_files: "../../../../../non-incremental/QF_LRA/20261221-qcompile/rotation/rotation-2-exists-plain-true.smt2"
properties:
  - property_file: "../../../../satisfiable.prp"
    expected_verdict: true
