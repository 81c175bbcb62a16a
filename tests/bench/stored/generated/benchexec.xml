<?xml version="1.0"?>
<benchmark tool="z3" timelimit="60 s" memlimit="2 GB" cpuCores="1">
  <rundefinition name="default" />
  <tasks name="NRA">
    <include>non-incremental/NRA/20261221-qcompile/rotation/rotation-2-forall-finite.smt2</include>
  </tasks>
</benchmark>
