"""A child process: Stim's detector sampler. Prints the shots, those with no detector, and their flips."""

import sys

import stim

_BATCH = 2**16


def main(file: str, shots: int) -> None:
    sampler = stim.Circuit.from_file(file).compile_detector_sampler(seed=1)
    batches, quiet, flips = shots // _BATCH, 0, 0
    for _ in range(batches):
        detectors, observables = sampler.sample(_BATCH, separate_observables=True, bit_packed=True)
        kept = ~detectors.any(axis=1)
        quiet, flips = quiet + int(kept.sum()), flips + int(observables[kept].any(axis=1).sum())
    print(batches * _BATCH, quiet, flips)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
