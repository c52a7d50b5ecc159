"""Plain text as matplotlib needs it, for any font and for TeX.

Labels are written in Unicode. Whatever the font in use cannot show, and for TeX all that is not
plain, becomes a formula or is escaped.
"""

import itertools
import re
import unicodedata
from typing import NamedTuple

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_FORMULAS = {
    letter: f"\\{name}"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
} | {
    "λ*": r"\lambda^{*}",
    "√δ": r"\sqrt{\delta}",
    "ϱ": r"\varrho",
    "𝒩": r"\mathcal{N}",
    "Ĥ": r"\hat{H}",
    "∞": r"\infty",
    "−": "{-}",
    "→": r"{\to}",
    "±": r"{\pm}",
    "×": r"{\times}",
    "·": r"{\cdot}",
    "≤": r"{\leq}",
    "≥": r"{\geq}",
    "≈": r"{\approx}",
    "⟨": r"\langle",
    "⟩": r"\rangle",
    "½": r"\frac{1}{2}",
    "°": r"^{\circ}",
    "µ": r"\mu",
    "…": r"\ldots",
    "<": "{<}",
    ">": "{>}",
    "|": "|",
    "{": r"\{",
    "}": r"\}",
    "\\": r"\backslash",
}
#: The Computer Modern fonts that come with matplotlib have other signs in the places of these.
_MISPLACED = "<>|{}\\_^~"
_TEX_ESCAPES = {sign: f"\\{sign}" for sign in "$%&#_"} | {
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\char34}",
    # Two hyphens would be joined into a dash.
    "-": "{-}",
}
#: What LaTeX sets without a package, beside letters with one of the accents.
_TEX_SIGNS = "–—‘’“”ßøØæÆłŁçÇ"
_ACCENTS = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0308": "ddot",
}
#: Signs that are commands in a formula of mathtext.
_IN_MATHTEXT = {"_": r"\_", "^": r"\textasciicircum", "~": r"\textasciitilde"}
_PIECE = r"λ\*|√δ|[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+|[₀-₉₊₋]+|."
#: The Latin letters that stand for quantities in our own labels.
_QUANTITY = r"(?<![A-Za-z0-9_])(?:ck|[bcknHNST])(?![A-Za-z0-9_])"


class _Piece(NamedTuple):
    text: str
    is_formula: bool = False


def typeset(text: str) -> str:
    """One of our labels. Where Greek letters need formulas, Latin quantities are set to match."""
    if shows("λ"):
        return literal(text)
    pieces = re.finditer(f"({_QUANTITY})|{_PIECE}", text)
    return _joined([_Piece(x[0], is_formula=True) if x[1] else _piece(x[0]) for x in pieces])


def literal(text: str) -> str:
    """A user's text, of which nothing is read as a command."""
    plain = unicodedata.normalize("NFC", re.sub(r"\s", " ", text))
    return _joined([_piece(each) for each in re.findall(_PIECE, plain)])


def shows(signs: str) -> bool:
    """Whether these signs can be given to matplotlib as they are."""
    if rcParams["text.usetex"]:
        return signs.isascii() and not set(signs) & {*_MISPLACED, *_TEX_ESCAPES}
    font = _font()
    if re.fullmatch(r"cm\w+10", font.family_name):
        return signs.isascii() and not set(signs) & set(_MISPLACED)
    return all(font.get_char_index(ord(sign)) for sign in signs)


def _piece(signs: str) -> _Piece:
    # A backslash would escape the dollar sign of a formula that follows it.
    if signs not in ("$", "\\") and ((signs.isalnum() and signs.isascii()) or shows(signs)):
        return _Piece(signs)
    if signs in _FORMULAS:
        return _Piece(_FORMULAS[signs], is_formula=True)
    for mark, digits in (("^", _SUPERSCRIPTS), ("_", _SUBSCRIPTS)):
        if ord(signs[0]) in digits:
            return _Piece(f"{mark}{{{signs.translate(digits)}}}", is_formula=True)
    if signs == "$" or rcParams["text.usetex"]:
        return _Piece(_for_tex(signs))
    if signs in _IN_MATHTEXT:
        return _Piece(_IN_MATHTEXT[signs], is_formula=True)
    if accent := _accent(signs):
        letter = unicodedata.normalize("NFD", signs)[0]
        return _Piece(rf"\{accent}{{\mathrm{{{letter}}}}}", is_formula=True)
    # Formulas fall back on STIX. What that lacks too is left to the user's further fonts.
    if _font(family="STIXGeneral").get_char_index(ord(signs)):
        return _Piece(rf"\mathrm{{{signs}}}", is_formula=True)
    return _Piece(signs)


def _font(family: str | None = None) -> FT2Font:
    """By default, the one for text."""
    return font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=family)))


def _accent(sign: str) -> str | None:
    """The name of the accent on a Latin letter."""
    letter, *marks = unicodedata.normalize("NFD", sign)
    return _ACCENTS.get("".join(marks)) if letter.isascii() else None


def _for_tex(sign: str) -> str:
    """The sign, or its code point if it would stop LaTeX."""
    if sign in _TEX_SIGNS or _accent(sign):
        return sign
    return _TEX_ESCAPES.get(sign, f"[U+{ord(sign):04X}]")


def _joined(pieces: list[_Piece]) -> str:
    """The text, with each run of formulas between one pair of dollar signs."""
    parts = []
    for is_formula, run in itertools.groupby(pieces, lambda piece: piece.is_formula):
        texts = [piece.text for piece in run]
        parts.append(f"${' '.join(texts)}$" if is_formula else "".join(texts))
    return "".join(parts)


def wrapped(text: str, lines: int) -> str:
    """Matplotlib text in up to so many even lines. No formula, group or equation is broken."""
    breaks = [x.start() for x in re.finditer("(?<![ =]) (?!=)", text) if _whole(text[: x.start()])]
    signs = list(text)
    for line in range(1, lines if breaks else 0):
        aim = _length(text) * line / lines
        signs[min(breaks, key=lambda place: abs(_length(text[:place]) - aim))] = "\n"
    return "".join(signs)


def _whole(text: str) -> bool:
    """Whether every formula and group in the text is closed."""
    bare = re.sub(r"\\.", "", text)
    return bare.count("$") % 2 == 0 and bare.count("{") == bare.count("}")


def _length(text: str) -> int:
    """About how many signs the text shows."""
    return len(re.findall(r"\\[A-Za-z]+|[^${}^_\\]", text))
