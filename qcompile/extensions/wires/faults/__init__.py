"""The dual of a sum on wires, whose entries are probabilities: faults flip parities.

`graph` has the factors, `sweep` plans their product, and `tables` carries it out over one of the `rings`.
"""
