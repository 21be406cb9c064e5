"""The names that shop systems and event logs give to each role's column."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from cobandit_files.column_roles import Roles, matches, normalised_name

# Best first. The roles with a space in their names cannot be chosen with --column.
NAMES = {
    "task": "task taskid shopid shop storeid store storename shopname platform tenantid tenant "
    "siteid site filiale tienda magasin",
    "visitor": "customerid userid customeruser customeruserid customerno customernumber "
    "customercode customerkey customeruniqueid memberid accountid buyerid householdid householdkey "
    "shopperid reviewerid raterid profileid kundennummer kundennr visitor customer user household "
    "member membernumber buyer shopper client rater reviewer username uid kunde cliente",
    "e-mail address": "email customeremail billingemail emailbilling billingemailaddress "
    "emailaddress useremail buyeremail contactemail customeremailaddress",
    "anonymous id": "visitorid userpseudoid anonymousid clientid fullvisitorid cookieid distinctid "
    "sessionid usersession session",
    "order": "order orderid ordernumber orderno ordernr ordername orderreference orderref "
    "invoiceno invoice invoiceid invoicenumber transactionid transaction basketid receiptid "
    "receiptno receiptnumber receipt billno incrementid amazonorderid "
    "bestellnummer rechnungsnummer",
    "action": "actionid sku itemsku productsku variantsku skuid stockcode productcode itemcode "
    "skucode articlenumber artikelnummer artnr asin isbn",
    "product id": "productid itemproductid itemid articleid movieid filmid videoid bookid songid "
    "trackid jokeid contentid animeid listingid itemno itemnumber productnumber productno handle "
    "product item article movie film video book song track joke artikel produkt producto produit",
    "title": "itemname itemtitle productname producttitle productnamemain title itemdescription "
    "productdescription description artikelname bezeichnung",
    "kind": "kind eventtype eventname event eventkind interactiontype actiontype behaviortype "
    "behaviourtype feedbacktype",
    "time": "time eventtimestamp timestamp eventtime datetime orderdate invoicedate createdat "
    "datecreated ordercreatedat orderdatetime ordertime orderedat purchasedate purchasedat "
    "orderpurchasetimestamp transactiondate transactiontimestamp saledate occurredat ts "
    "unixreviewtime ratedat date eventdate tdat sentat paidat paiddate processedat bestelldatum "
    "zeitstempel datum fecha",
    "time of day": "timeofday ordertime invoicetime transactiontime time uhrzeit zeit hora heure",
    "quantity": "quantityrefund itemquantity quantity itemqty qty qtyordered quantityordered "
    "quantitypurchased productquantity units menge anzahl cantidad quantité",
    "price": "itemprice unitprice itemcost productprice price priceeach einzelpreis preis precio "
    "prix",
    "value": "value eventvalue itemtotal linetotal orderlinetotal rowtotal itemrevenue salesvalue "
    "lineamount",
    "rating": "rating stars starrating bookrating userrating reviewscore overall score liked vote "
    "bewertung",
    "status": "financialstatus orderstatus status poststatus paymentstatus bestellstatus",
    "line status": "itemfulfillmentstatus itemstatus linestatus transactiontype ordertype",
    "cancelled at": "cancelledat canceledat refundedat returnedat returndate cancelled canceled "
    "iscancelled iscanceled returned isreturned isreturn refunded isrefunded",
    "event_id": "eventid",
}
CHOOSABLE = [role for role in NAMES if " " not in role]
SYNONYMS = {"event": "kind", "reward": "rating", "customer": "visitor", "user": "visitor"}
# Columns that hold all the products of an order or an event.
BASKETS = {"items", "lineitems", "products", "productids", "itemids", "skus", "basket", "articles"}
# These name the kind in some files, and something else in others.
DOUBTFUL = ("action", "type", "activity", "behavior", "behaviour", "interaction", "name", "id")
# A log of decisions has a row for what was shown in vain, too.
OUTCOMES = (
    "reward click clicked isclick isclicked wasclicked converted purchased bought probability "
    "propensity propensityscore pscore labelcost"
)

_KNOWN = {*" ".join([*NAMES.values(), *DOUBTFUL, OUTCOMES]).split()}
_WRAPPER = re.compile(r"(properties|ecommerce)\.", re.IGNORECASE)
_ITEM = re.compile(r"(?:(?:items?|products)\.|line[ _]?items?[ _.]?(?=[a-z]{2}))(.+)", re.I)


@lru_cache(maxsize=4096)
def key_of(column: str) -> str:
    """The same for `Lineitem sku`, `items.sku` and `item_sku`."""
    if column.casefold() == "item #":  # WooCommerce's line number
        return "linenumber"
    if wrapper := _WRAPPER.match(column):
        column = column[wrapper.end() :]
    if not (item := _ITEM.fullmatch(column)):
        return normalised_name(column)
    key = normalised_name(item[1])
    return key if key.startswith("item") else f"item{key}"


def is_known(column: str) -> bool:
    return key_of(column) in _KNOWN


def ranked(columns: Iterable[str], names: str) -> list[str]:
    """The columns that have one of the names, best first."""
    order = names.split()
    found = [column for column in columns if key_of(column) in order]
    return sorted(found, key=lambda column: order.index(key_of(column)))


class HeaderNames(Roles):
    """Tells the search for a file's delimiter and header which names to look for."""

    def named(self, columns: Collection[str], chosen: Mapping[str, str]) -> dict[str, list[str]]:
        return {
            column: [column]
            for column in columns
            if is_known(column)
            or key_of(column) in BASKETS
            or any(matches(column, name) for name in chosen.values())
        }
