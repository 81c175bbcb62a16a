(set-info :smt-lib-version 2.6)
(set-logic NRA)
(set-info :source |
Generated on: 2026-12-21
Generator: qcompile 0.1.0
Application: Bounds on expected values and costs of quantum programs
Target solver: z3, cvc5, Yices
Publications: On the Hardness of Analyzing Quantum Programs Quantitatively
Family rotation, size 2: turn a qubit by pi/size until it is seen at 0; the size is the angle's divisor.
Encoding forall, with no claim.
The status is known because values of the unknowns are confirmed exactly.
|)
(set-info :license "https://creativecommons.org/licenses/by/4.0/")
(set-info :category "crafted")
(set-info :status sat)
; qcompile, encoding forall: rotation-2.qw, cost ticks
; sat: the value is finite, for every input
(declare-fun upper.w3_x_1.1 () Real)
(declare-fun upper.w3_x_1.Xq () Real)
; line 3 (w3 x=1): the bound covers one more round
(assert (forall ((mean.Xq Real)) (=> (or (= mean.Xq (- 1.0)) (= mean.Xq 1.0)) (<= 0.0 (+ (* (/ 1.0 2.0) upper.w3_x_1.1) (* (/ (- 1.0) 2.0) upper.w3_x_1.1 mean.Xq) (* upper.w3_x_1.Xq mean.Xq) (- 1.0))))))
; line 3 (w3 x=1): the bound is not negative
(assert (forall ((mean.Xq Real)) (=> (or (= mean.Xq (- 1.0)) (= mean.Xq 1.0)) (<= 0.0 (+ upper.w3_x_1.1 (* upper.w3_x_1.Xq mean.Xq))))))
(check-sat)
(exit)
