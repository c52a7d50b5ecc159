"""Running the examples in docstrings."""

import doctest


def run_examples(thing, **names):
    """Run the examples of a function or class, which may use these names. There must be some."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    for example in doctest.DocTestFinder().find(thing, globs=names):
        runner.run(example, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
