"""What a line means: who did what with which product, and what makes that event unique."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from cobandit.limits import NAME_BYTES
from cobandit_files.digests import digest
from cobandit_files.events.line_spool import Links
from cobandit_files.events.lines import EPOCH, MICROSECOND, RATED_KINDS, Line, State, id_from_title
from cobandit_files.events.rating_scale import RatingScale
from cobandit_files.events.spool import Spooled

_PURCHASES = "purchase", "purchased", "buy", "bought", "order", "sale", "transaction"
_CREDIT_NOTE = re.compile(r"[Cc]\d+")
# Invoices list these as if they were products, and they go with everything.
_FEE = re.compile(
    r"(dotcom )?postage( (and|&) packing)?|carriage|shipping( (costs?|fee|protection))?|freight"
    r"|delivery (charge|fee)|discount|manual|tip|bank ?charges|amazon ?fee|adjust bad debt"
    r"|\w+ commission|versand(kosten)?|(?-i:POST|DOT)",
    re.IGNORECASE,
)


class Meaning:
    """`kind` is that of a line that names none. With `credit_notes`, order C123 is a return."""

    def __init__(
        self,
        task: str | None,
        kind: str | None,
        source: str,
        scale: RatingScale | None,
        *,
        names_kinds: bool,
        credit_notes: bool,
    ) -> None:
        self._task, self._kind, self._source, self._scale = task, kind, source, scale
        self._names_kinds, self._credit_notes = names_kinds, credit_notes
        self.skipped: Counter[str] = Counter()

    def events(self, lines: Iterable[tuple[Line, Links]]) -> Iterator[Spooled]:
        for line, links in lines:
            if isinstance(event := self._event(line, links), str):
                self.skipped[event] += 1
            else:
                yield event

    def _event(self, line: Line, links: Links) -> Spooled | str:
        """The event, or why there is none."""
        named = line.action or line.product_id or (line.title and id_from_title(line.title))
        if not named:
            return "no product"
        if not (task := line.task or self._task):
            return "no task"
        if not (who := line.visitor or line.alias or _guest(line, links)):
            return "no visitor and no order"
        if line.state == State.UNPAID:
            return "an order that was not paid"
        if line.order and _FEE.fullmatch(line.title or named):
            return "postage or another fee"
        rating = line.rating
        if line.kind and line.kind.lower() in RATED_KINDS:
            rating = line.value if rating is None else rating
        elif line.kind:
            rating = None
        if self._scale and (rating is not None or not self._names_kinds):
            if rating is None or not (kind := self._scale.kind(rating)):
                return "no rating, or a middling one"
            kind, what = (self._kind or kind) if kind == "like" else kind, f"rating {rating:.3g}"
        elif self._is_return(line):
            kind = what = "return"
        elif line.quantity == 0 and not line.kind:
            return "a quantity of 0"
        elif self._names_kinds and not (line.kind or self._kind):
            return "no kind"
        else:
            kind = what = line.kind or self._kind or "purchase"
        price = line.price
        if price is None and line.value is not None and line.quantity:
            price = round(line.value / line.quantity, 2)
        value = line.value if rating is None else rating
        return Spooled(
            line.number,
            task,
            line.visitor or links.account or who,
            links.action or named,
            kind,
            line.time,
            abs(value) if value and kind == "return" != line.kind else value,
            line.event_id and self._own_id(line.event_id),
            self._content(line, task, who, named, what),
            links.visit,
            line.product_id,
            line.title,
            price and abs(price),
            kind != "return",
        )

    def _own_id(self, given: str) -> str:
        return digest(self._source, given).hex() if self._source else given

    def _is_return(self, line: Line) -> bool:
        if line.kind and line.kind.lower() not in _PURCHASES:
            return False
        if line.returned or line.state == State.RETURNED:
            return True
        return self._credit_notes and bool(_CREDIT_NOTE.fullmatch(line.order or ""))

    def _content(self, line: Line, task: str, who: str, action: str, what: str) -> str:
        """It is stored as an id, so it must never change.

        It has only the line's own cells, as the rest of the file may grow. An order's number
        stands for its customer and its time of day, which the next export may spell otherwise.
        The time comes first, so that new rows land together in the server's index.
        """
        if not line.order:
            milliseconds = line.time and round(line.time / 1000)
            own = digest(self._source, task, action, what, who, milliseconds)
            return f"{(milliseconds or 0) // 1000:08x}{own[:12].hex()}"
        day = None
        if line.time is not None:  # numbers may start again each year, or each day
            time = EPOCH + line.time * MICROSECOND
            day = time.year, *sorted((time.month, time.day))  # whichever was read first
        own = digest(self._source, task, action, what, None, line.order, day)
        return "{:04}{:02}{:02}".format(*day or (0, 0, 0)) + own[:12].hex()


def _guest(line: Line, links: Links) -> str | None:
    """A line without a customer belongs to its order, or to its row's basket."""
    if line.order:
        fits = len((name := f"order:{line.order}").encode()) <= NAME_BYTES
        return name if fits else f"order:{digest(line.order).hex()}"
    if line.basket:
        return f"order:{digest(line.basket, line.time, links.occurrence).hex()[:16]}"
    return None
