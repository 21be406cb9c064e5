"""What a spreadsheet shows where a formula failed."""

import re

UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its value
NOT_AVAILABLE = {"#N/A", "#NV", "#N/D", "#N/B"}  # a look-up found nothing

# As Excel, Sheets and LibreOffice spell them, also in their commonest other languages.
_ERROR = re.compile(
    r"#[¡¿]?(REF|DIV/0|VALUE|NAME|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON"
    r"|ERROR|UNCALCULATED|BEZUG|WERT|ZAHL|VALEUR|NOM|NOMBRE|VALOR|VALORE|NOME|RIF|VERW|WAARDE)[!?]"
    r"|#GETTING_DATA|#{4,}|Err:5\d\d"
)


def is_error(cell: object) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def complaint(text: str) -> ValueError:
    if text == UNCALCULATED:
        return ValueError("a formula has no value: open the workbook in a spreadsheet, and save it")
    return ValueError(f"{text} is a spreadsheet's error: mend its formula")
