"""Numbers with a currency or a percent sign."""

import re
from typing import NamedTuple

from cobandit_files.numbers import is_number, parse_number
from cobandit_files.options import DecimalMark

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES "
    "KRW MXN MYR NGN NOK NZD PEN PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND "
    "ZAR Euro euro eur usd gbp Fr Ft Kč RM Rp Rs TL kr Kr lei zł лв грн руб 円 元 원"
)
_UNIT = rf"(?:[A-Z]{{0,2}}[$¢£¥฿\u20a0-\u20c0＄￡￥]|(?:{'|'.join(_CODES.split())})\.?|%)"
_AMOUNT = re.compile(
    rf"(?P<sign>[-−(]?)\s*(?P<before>{_UNIT})?\s*(?P<digits>[-+−]?[\d.,'’\s]*\d)(?:[.,][-–])?"
    rf"\s*(?P<after>{_UNIT})?\)?"
)
# Wherever these are written, 1,299 is over a thousand.
_WITH_A_POINT = {"$", "US$", "£", "¥", "￥", "₹", "₩", "円", "USD", "GBP", "JPY", "INR", "KRW"}


class Amount(NamedTuple):
    digits: str
    unit: str
    negative: bool

    def value(self, mark: DecimalMark | None) -> float:
        if mark is None and self.unit in _WITH_A_POINT:
            mark = DecimalMark.POINT
        number = parse_number(self.digits, mark) / (100 if self.unit == "%" else 1)
        return -number if self.negative else number


def parse_amount(text: str) -> Amount | None:
    """Accountants write a negative amount in brackets."""
    match = _AMOUNT.fullmatch(text)
    if not match or not (unit := match["after"] or match["before"]):
        return None
    if text.startswith("(") != text.endswith(")") or not is_number(match["digits"]):
        return None
    return Amount(match["digits"].strip(), unit, bool(match["sign"]))
