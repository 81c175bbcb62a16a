(set-info :smt-lib-version 2.6)
(set-logic QF_LRA)
(set-info :source |
Generated on: 2026-12-21
Generator: qcompile 0.2.0
Application: Bounds on expected values and costs of quantum programs
Target solver: z3, cvc5, Yices
Publications: On the Hardness of Analyzing Quantum Programs Quantitatively
Family rotation, size 2: turn a qubit by pi/size until it is seen at 0; the size is the angle's divisor.
Encoding exists in plain form, with a tight claim.
The status is known because values of the unknowns are confirmed exactly.
|)
(set-info :license "https://creativecommons.org/licenses/by/4.0/")
(set-info :category "crafted")
(set-info :status sat)
; qcompile, encoding exists: rotation-2.qw, cost ticks, claim <= 2 + <X q>
; sat: the claim holds, for every input
(declare-fun upper.w3_x_1.1 () Real)
(declare-fun upper.w3_x_1.Xq () Real)
(declare-fun weight.1 () Real)
(declare-fun weight.1!2 () Real)
(declare-fun weight.2 () Real)
(declare-fun weight.2!2 () Real)
(declare-fun weight.3 () Real)
(declare-fun weight.3!2 () Real)
; line 3 (w3 x=1): the bound covers one more round
(assert (and (<= 0.0 weight.1) (<= 0.0 weight.1!2) (= (+ upper.w3_x_1.1 (- 2.0) (* (- 2.0) weight.1) (* (- 2.0) weight.1!2)) 0.0) (= (+ (* (- 1.0) upper.w3_x_1.1) (* 2.0 upper.w3_x_1.Xq) (* (- 2.0) weight.1) (* 2.0 weight.1!2)) 0.0)))
; line 3 (w3 x=1): the bound is not negative
(assert (and (<= 0.0 weight.2) (<= 0.0 weight.2!2) (= (+ upper.w3_x_1.1 (* (- 1.0) weight.2) (* (- 1.0) weight.2!2)) 0.0) (= (+ upper.w3_x_1.Xq (* (- 1.0) weight.2) weight.2!2) 0.0)))
; line 1 (entry): the bound at the entry meets the claim
(assert (and (<= 0.0 weight.3) (<= 0.0 weight.3!2) (= (+ 2.0 (* (- 1.0) upper.w3_x_1.1) (* (- 1.0) weight.3) (* (- 1.0) weight.3!2)) 0.0) (= (+ 1.0 (* (- 1.0) upper.w3_x_1.Xq) (* (- 1.0) weight.3) weight.3!2) 0.0)))
(check-sat)
(exit)
