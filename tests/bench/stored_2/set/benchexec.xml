<?xml version="1.0"?>
<benchmark tool="z3" timelimit="60 s" memlimit="2 GB" cpuCores="1">
  <rundefinition name="default" />
  <propertyfile>benchexec-tasks/satisfiable.prp</propertyfile>
  <tasks name="QF_LRA">
    <include>benchexec-tasks/non-incremental/QF_LRA/20261221-qcompile/rotation/rotation-2-exists-false.smt2.yml</include>
    <include>benchexec-tasks/non-incremental/QF_LRA/20261221-qcompile/rotation/rotation-2-exists-tight.smt2.yml</include>
    <include>benchexec-tasks/non-incremental/QF_LRA/20261221-qcompile/rotation/rotation-2-exists-true.smt2.yml</include>
  </tasks>
</benchmark>
