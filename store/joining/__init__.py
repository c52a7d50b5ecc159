"""Making one store of several, which `kfactor.merge` does when it is given an output.

`identity` checks that they belong together, `filters` and `choice` pick each point's row, and
`output` copies those rows and their samples into a folder that appears whole or not at all.
"""
