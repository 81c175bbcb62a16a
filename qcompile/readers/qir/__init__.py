"""QIR: the LLVM subset that Q#, pytket and Guppy compile to."""
