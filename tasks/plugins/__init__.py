"""A user's own solvers and observables, from a plain file or a notebook cell.

`solvers` and `decorator` are what a user builds on. `loading` gathers and checks what was given,
`fingerprint` tells when its code has changed, `shipping` sends it to the workers, and `own_code`
tells it from installed code.
"""
