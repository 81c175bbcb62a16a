(set-info :smt-lib-version 2.6)
(set-logic QF_LRA)
(set-info :source |
Generated on: 2026-12-21
Generator: qcompile 0.2.0
Application: Bounds on expected values and costs of quantum programs
Target solver: z3, cvc5, Yices
Publications: On the Hardness of Analyzing Quantum Programs Quantitatively
Family rotation, size 2: turn a qubit by pi/size until it is seen at 0; the size is the angle's divisor.
Encoding exists, with a true claim.
The status is known because values of the unknowns are confirmed exactly.
|)
(set-info :license "https://creativecommons.org/licenses/by/4.0/")
(set-info :category "crafted")
(set-info :status sat)
; qcompile, encoding exists: rotation-2.qw, cost ticks, claim <= 2 + <X q> + 1
; sat: the claim holds, for every input
(declare-fun value.w3_x_1.1 () Real)
(declare-fun value.w3_x_1.Xq () Real)
(declare-fun rounds.w3_x_1.1 () Real)
(declare-fun rounds.w3_x_1.Xq () Real)
(declare-fun weight.1 () Real)
(declare-fun weight.1!2 () Real)
; line 3 (w3 x=1): the value is that of one more round; as equations
(assert (and (= (+ value.w3_x_1.1 (- 2.0)) 0.0) (= (+ (* (- 1.0) value.w3_x_1.1) (* 2.0 value.w3_x_1.Xq)) 0.0)))
; line 3 (w3 x=1): one more round is counted; as equations
(assert (and (= (+ rounds.w3_x_1.1 (- 2.0)) 0.0) (= (+ (* (- 1.0) rounds.w3_x_1.1) (* 2.0 rounds.w3_x_1.Xq)) 0.0)))
; line 1 (entry): the bound at the entry meets the claim
(assert (and (<= 0.0 weight.1) (<= 0.0 weight.1!2) (= (+ 3.0 (* (- 1.0) value.w3_x_1.1) (* (- 1.0) weight.1) (* (- 1.0) weight.1!2)) 0.0) (= (+ 1.0 (* (- 1.0) value.w3_x_1.Xq) (* (- 1.0) weight.1) weight.1!2) 0.0)))
(check-sat)
(exit)
