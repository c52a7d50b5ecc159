"""What SciPy calls the laws and the parameters that users know by other names."""

import difflib
import re
from collections.abc import Iterable

#: Common names that are not found by their first letters, without spaces, hyphens or underscores.
_NAMES = {
    "exp": "expon",
    "gauss": "norm",
    "gaussian": "norm",
    "halfgaussian": "halfnorm",
    "foldednormal": "foldnorm",
    "foldedgaussian": "foldnorm",
    "truncatednormal": "truncnorm",
    "truncatedexponential": "truncexpon",
    "doubleexponential": "laplace",
    "inversegamma": "invgamma",
    "inversegaussian": "invgauss",
    "negativebinomial": "nbinom",
    "student": "t",
    "studentt": "t",
    "studentst": "t",
    "chisquare": "chi2",
    "chisquared": "chi2",
    "weibull": "weibull_min",
    "gumbel": "gumbel_r",
    "lorentz": "cauchy",
    "lorentzian": "cauchy",
    "flat": "uniform",
}
_PARAMETERS = {
    **dict.fromkeys(("rate", "lam", "lambda"), 'give a rate as in scale = "1/lam"'),
    **dict.fromkeys(("sigma", "sd", "std"), "the width is called scale"),
    **dict.fromkeys(("var", "variance"), 'give a variance as in scale = "sqrt(lam)"'),
    **dict.fromkeys(("mean", "mu"), "loc shifts the law, and scale stretches it"),
    **dict.fromkeys(("low", "high", "min", "max"), "uniform runs from loc to loc + scale"),
}


def suggest_name(word: str, choices: Iterable[str]) -> str:
    """The end of a message that names the choice that a word stands for, if any."""
    word, choices = re.sub(r"[\s_'-]", "", word[:100].lower()), list(choices)
    # SciPy abbreviates: "exponential" is expon, though exponweib has more of its letters.
    stems = [choice for choice in choices if len(choice) > 3 and word.startswith(choice)]
    close = [choice for choice in choices if choice == _NAMES.get(word)]
    close += sorted(stems, key=len)[-1:] + difflib.get_close_matches(word, choices, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def suggest_parameter(word: str, choices: Iterable[str]) -> str:
    """The same for a parameter, which may need more than another name."""
    choices = list(choices)
    if "mu" in choices and word.lower() in ("rate", "lam", "lambda", "mean"):
        return "; did you mean 'mu'?"
    if "scale" in choices and (hint := _PARAMETERS.get(word.lower())):
        return f"; {hint}"
    return suggest_name(word, choices)
