"""A child process: stormpy 2's exact or parametric engine. A function of p is printed at p = 1/3."""

import sys

import stormpy


def main(file: str, constants: str, formula: str) -> None:
    program = stormpy.parse_prism_program(file)
    program, (asked,) = stormpy.instantiate_constants(
        program, constants, stormpy.parse_property(formula, program)
    )
    is_parametric = program.has_undefined_constants
    model = stormpy.build_model[stormpy.RationalFunction if is_parametric else stormpy.Rational](
        program, asked
    )
    value = stormpy.model_checking(model, asked, only_initial_states=True)[model.initial_states[0]]
    if is_parametric:
        value = value.evaluate(
            dict.fromkeys(value.gather_variables(), stormpy.RationalFunctionCoefficient("1/3"))
        )
    else:
        value = value.value  # The exact engine wraps its number in bounds that are equal to it.
    print(value)


if __name__ == "__main__":
    main(*sys.argv[1:])
