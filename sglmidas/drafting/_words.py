"""What a series' id and description say of it."""

import re

#: By a form of `published_as`, the words for it. The first that fits holds.
_RATES = {
    "yoy": r"yoy|y o y|y y|yy$|pc1$|year (on|over|to) year|(12|twelve) months? (percent\w* )?change"
    r"|annual (percent\w* )?(change|growth|inflation|rate of change)|on the year|year (ago|earlier)"
    r"|same \w+ (of |in )?(the )?(previous|preceding|last) year|glissement annuel|interanual"
    r"|vorjahres(monat|quartal)|\w*同比\w*|\w*上年同\w*",
    "pca": r"annuali[sz]ed (percent\w* )?(change|growth)|(qoq|q q|mom|m m) (saar|ar|annuali[sz]ed)"
    r"|compounded annual rate",
    "pch": r"mom|qoq|m m|q q|mm$|qq$|(month|quarter) (on|over|to) (month|quarter)"
    r"|(previous|preceding) (month|quarter|period)|on the (month|quarter)|\w*环比\w*",
}
_YEAR_TO_DATE = r"ytd|year to date|cumulat\w+|\w*累计\w*"
_UNADJUSTED = r"nsa|unadjusted|not seasonally adjusted"
_ADJUSTED = r"sa|swda|saar|sca|cvs|seasonally adjusted"

SURVEYS, MARKETS = "Surveys", "Markets"
#: The first that fits holds, so that the prices in a survey count as a survey.
_CATEGORIES = {
    SURVEYS: r"pmi\w*|ism|surveys?(?! unemp)|confidence|conf|sentiment|climate?|expect\w+"
    r"|opinion|outlook|tendency|satisfaction|bci|cci|esi|diffusion",
    MARKETS: r"(stock|share|equity) (market|price|index)\w*|equit(y|ies)|yields?|spread|t ?bills?"
    r"|(interest|exchange|policy|bank|funds|repo) rates?|[rn]eer|fx|bonds?|vix",
    "Prices": r"\w?cpi\w*|\w?ppi\w*|hicp|prices?|inflation|deflator",
    "Labour": r"(un)?emp(loy\w+)?|job\w*|payrolls?|wages?|hours|hrs|claims|vacanc\w+|labou?r",
    "Money and credit": r"m[0-4]|money|monetary|credits?|loans?|deposits?|financing|reserves?",
    "Foreign trade": r"exports?|imports?|exp|imp|trade balance|current account",
    "Public finance": r"tax\w*|fiscal|budget|government|public",
    "Construction": r"constr\w*|housing|building|permits|real estate",
    "Sales": r"retail|sales|consumption|wholesale|turnover|registrations|touris\w+",
    "Production": r"ipi?|prod|production|output|industr\w+|manu\w*|mining|electricity|orders",
    "National accounts": r"gdp|gva|gross domestic|investment",
}


def rate_named(text: str) -> str | None:
    """The growth rate that the words speak of: yoy, pca or pch."""
    return _first_fit(_RATES, text)


def says_year_to_date(text: str) -> bool:
    return _has(_YEAR_TO_DATE, text)


def says_annualised(text: str) -> bool:
    return _has(r"saar|annuali[sz]ed|at (an )?annual rates?|(qoq|q q|mom|m m) ann", text)


def says_percent(text: str) -> bool:
    return "%" in text or _has(r"percent\w*|ratio|unemp\w*|utili[sz]ation", text)


def says_unadjusted(text: str) -> bool | None:
    """True for words such as NSA, False for SA, and None if the season is not spoken of."""
    return True if _has(_UNADJUSTED, text) else False if _has(_ADJUSTED, text) else None


def category_named(text: str) -> str | None:
    """The part of the economy that the words speak of."""
    return _first_fit(_CATEGORIES, text)


def _first_fit(patterns: dict[str, str], text: str) -> str | None:
    return next((name for name, pattern in patterns.items() if _has(pattern, text)), None)


def _has(pattern: str, text: str) -> bool:
    """Whether whole words fit, in any line. GDP_YoY, GDPYOY and "GDP (y/y)" all have the rate."""
    words = re.sub(r"(yoy|qoq)", r" \1 ", text.casefold())
    lines = (" ".join(re.findall(r"[^\W_]+", line)) for line in words.split("\n"))
    return any(re.search(rf"\b({pattern})\b", line) for line in lines)
