import gzip
import json
from datetime import UTC, datetime, timedelta

import pytest

from cobandit_files import FileError, FileOptions
from cobandit_files.events import EventFile, open_events, read_events

SHOPIFY = """\
Name,Email,Financial Status,Paid at,Total,Created at,Lineitem quantity,Lineitem name,\
Lineitem price,Lineitem sku,Lineitem fulfillment status,Billing Name,Cancelled at,Id,Receipt Number
#1001,Ada@Example.com,paid,,52.00,2024-03-01 10:14:00 -0400,2,Fern,16.00,F1,fulfilled,Ada L,,55,7
#1001,,,,,,1,Tote - Red,20.00,,fulfilled,,,,
#1002,,paid,,36.00,2024-03-02 09:00:00 -0400,1,Fern,16.00,,pending,,,56,
#1002,,,,,,1,Mug,20.00,M1,restocked,,,,
#1003,bo@example.com,refunded,,36.00,2024-03-03 09:00:00 -0400,1,Fern,16.00,F1,pending,Bo,,57,
#1003,bo@example.com,,,,,1,Mug,20.00,M1,pending,,,,
#1004,cy@example.com,paid,,9,2024-03-04 09:00:00 -0400,1,Mug,20.00,M1,pending,Cy,2024-03-05,58,
#1004,cy@example.com,,,,,1,Fern,16.00,F1,pending,,,,
#1005,di@example.com,partially_refunded,,9,2024-03-05 09:00:00 -0400,1,Mug,20.00,M1,,Di,,59,
"""
SHOPIFY_EVENTS = [
    ("ada@example.com", "F1", "purchase"),
    ("ada@example.com", "Tote - Red", "purchase"),
    ("order:#1002", "F1", "purchase"),
    ("order:#1002", "M1", "return"),
    ("bo@example.com", "F1", "return"),
    ("bo@example.com", "M1", "return"),
    ("cy@example.com", "M1", "return"),
    ("cy@example.com", "F1", "return"),
    ("di@example.com", "M1", "purchase"),
]
WHOLESALE = """\
InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country
536365,85123A,HEART HOLDER,6,12/1/2010 8:26,2.55,17850.0,United Kingdom
536365,71053,LANTERN,6,12/1/2010 8:26,3.39,17850.0,United Kingdom
536365,71053,LANTERN,6,12/1/2010 8:26,3.39,17850.0,United Kingdom
536365,POST,POSTAGE,1,12/1/2010 8:26,18,17850.0,United Kingdom
C536379,71053,LANTERN,1,12/2/2010 9:41,3.39,14527.0,France
536380,71053,damaged,-4,12/2/2010 9:50,0,,France
536414,22139,TEA SET,56,12/3/2010 11:52,4.5,,United Kingdom
"""


def events_of(path, **options):
    return list(read_events(path, FileOptions(**options), task="north"))


def deeds(path, **options):
    return [(each.visitor, each.action_id, each.kind) for each in events_of(path, **options)]


def ids(path):
    return [each.event_id for each in events_of(path)]


def test_shopify_lines_take_what_they_lack_from_their_order(saved):
    assert deeds(saved(SHOPIFY)) == SHOPIFY_EVENTS
    first, second, *_ = events_of(saved(SHOPIFY))
    assert first.time == second.time == datetime(2024, 3, 1, 14, 14, tzinfo=UTC)
    assert (first.value, second.value) == (32, 20)


def test_lines_find_their_order_in_a_file_that_was_sorted(saved):
    header, *rows = SHOPIFY.splitlines()
    assert sorted(deeds(saved("\n".join([header, *reversed(rows)])))) == sorted(SHOPIFY_EVENTS)


def test_a_wholesalers_invoices(saved, caplog):
    assert deeds(saved(WHOLESALE)) == [
        ("17850", "85123A", "purchase"),
        ("17850", "71053", "purchase"),
        ("17850", "71053", "purchase"),
        ("14527", "71053", "return"),
        ("order:536380", "71053", "return"),
        ("order:536414", "22139", "purchase"),
    ]
    assert "the month first" in caplog.text
    assert events_of(saved(WHOLESALE))[-1].time == datetime(2010, 12, 3, 11, 52, tzinfo=UTC)


@pytest.mark.parametrize("quantity", ["(4)", "4-"])
def test_numbers_may_be_as_accountants_write_them(saved, quantity):
    text = f"InvoiceNo;StockCode;Quantity;CustomerID\n1;a;{quantity};17 850\n1;POST;1;17 850\n"
    assert deeds(saved(text)) == [("17850", "a", "return")]


def test_a_product_has_the_title_and_price_of_its_sales(saved):
    file = EventFile(open_events(saved(WHOLESALE), FileOptions(), has_task=True), "north")
    best = next(file.products())
    assert (best.action_id, best.title, best.price) == ("71053", "LANTERN", 3.39)
    assert file.skipped == {"postage or another fee": 1}
    file.close()


@pytest.mark.parametrize(
    "text",
    [
        "Order Number,Order Status,Order Date,Email (Billing),SKU,Item #,Item Name,"
        "Quantity (- Refund),Item Cost\n"
        "1,Completed,2024-03-01 10:00,a@x.org,Cap,1,Cap,1,5\n,,,,Tee,2,Tee,2,9\n"
        "2,Failed,2024-03-02 10:00,b@x.org,Cap,1,Cap,1,5\n"
        "3,Completed,2024-03-03 10:00,,Tee,1,Tee,0,9\n",
        "order_id,order_date,status,customer_id,billing_email,line_item_1,line_item_2\n"
        "1,2024-03-01,completed,0,a@x.org,name:A|product_id:7|sku:Cap|quantity:1|total:5.00,"
        "name:Tee|product_id:0|sku:|quantity:2|total:18.00\n"
        "2,2024-03-02,wc-failed,0,b@x.org,name:A|product_id:7|sku:Cap|quantity:1|total:5.00,\n"
        "3,2024-03-03,wc-refunded,0,,name:Tee|product_id:0|sku:|quantity:1|total:9.00,\n",
        "order_id,order_date,status,customer_email,Product Item 1 id,Product Item 1 SKU,"
        "Product Item 2 id,Product Item 2 SKU\n"
        "1,2024-03-01,processing,a@x.org,7,Cap,8,Tee\n3,2024-03-03,cancelled,,8,Tee,,\n",
        "order_id,order_date,status,billing_email,line_items\n"
        "1,2024-03-01,completed,a@x.org,id:1|sku:Cap|quantity:1;id:2|sku:Tee|quantity:2\n"
        "3,2024-03-03,refunded,,id:3|sku:Tee|quantity:1\n",
        "Date,Order #,Status,Customer,Product(s),Items sold,Net Sales\n"
        '2024-03-01,1,Completed,a@x.org,"1× Cap, 2× Tee",3,23\n2024-03-03,3,Refunded,,1× Tee,1,9\n',
        '[{"id": 1, "status": "completed", "date_created": "2024-03-01T10:00:00", "customer_id": 0,'
        ' "billing": {"email": "a@x.org"}, "line_items": [{"id": 5, "sku": "Cap"}, '
        '{"id": 6, "sku": "Tee"}]}, {"id": 3, "status": "refunded", "customer_id": 0, '
        '"date_created": "2024-03-03T10:00:00", "line_items": [{"id": 7, "sku": "Tee"}]}]',
    ],
    ids=["lines", "packed", "numbered", "one cell", "analytics", "REST"],
)
def test_woocommerce_exports(saved, text):
    assert deeds(saved(text, "orders")) == [
        ("a@x.org", "Cap", "purchase"),
        ("a@x.org", "Tee", "purchase"),
        ("order:3", "Tee", "return"),
    ]


@pytest.mark.parametrize("basket", ["1|2", '"1, 2"', "1;2", '"[1, 2]"', "1 2"])
def test_a_row_may_hold_a_basket_and_each_guests_basket_is_a_visitor(saved, basket):
    rows = [f"2024-03-01 10:00,{who},{basket}\n" for who in ("u", "", "")]
    found = deeds(saved("time,customer,products\n" + "".join(rows)))
    assert [action for _, action, _ in found] == ["1", "2"] * 3
    assert len({visitor for visitor, _, _ in found}) == 3


def test_ids_with_bars_of_their_own_stay_whole(saved):
    assert deeds(saved("user,item\nu,v1|12|0\nv,v1|13|0\n"))[0] == ("u", "v1|12|0", "purchase")


@pytest.mark.parametrize(
    "text",
    [
        "USER_ID,ITEM_ID,EVENT_TYPE,EVENT_VALUE,TIMESTAMP\n7,9,view,,1700000000\n"
        "7,9,addtocart,3,1700000060\n",
        "timestamp,visitorid,event,itemid,transactionid\n1700000060000,7,addtocart,9,\n"
        "1700000000000,7,view,9,\n",
        "user,item,action,when\n7,9,view,2023-11-14 22:13:20\n7,9,addtocart,2023-11-14 22:14:20\n",
        "date;time;user;sku;type\n14.11.2023;22:13:20;7;9;view\n14.11.2023;22:14:20;7;9;addtocart",
        "7\t9\tview\t1700000000\n7\t9\taddtocart\t1700000060\n",
    ],
    ids=["Personalize", "Retailrocket", "other names", "two columns of time", "no header"],
)
def test_a_log_keeps_its_own_kinds_and_is_sorted_by_time(saved, text):
    assert deeds(saved(text)) == [("7", "9", "view"), ("7", "9", "addtocart")]
    assert events_of(saved(text))[0].time.timestamp() == 1700000000


@pytest.mark.parametrize("ending", ["json.gz", "parquet"])
def test_ga4_gives_an_event_for_each_item(saved, tmp_path, ending):
    def event(second, name, items, user=None):
        return {
            "event_date": "20231114",
            "event_timestamp": str((1700000000 + second) * 10**6),
            "event_name": name,
            "event_params": [{"key": "ga_session_id", "value": {"int_value": "1"}}],
            "user_id": user,
            "user_pseudo_id": "1026454.4271112504",
            "platform": "WEB",
            "ecommerce": {"transaction_id": "(not set)"},
            "items": [
                {"item_id": each, "item_name": each, "price": 2.5, "quantity": "2"}
                for each in items
            ],
        }

    rows = [
        event(0, "page_view", []),
        event(1, "view_promotion", ["(not set)"]),
        event(2, "view_item", ["a"]),
        event(3, "purchase", ["a", "b"], user="u7"),
    ]
    path = saved(gzip.compress("\n".join(map(json.dumps, rows)).encode()), f"ga4.{ending}")
    if ending == "parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path)
    assert deeds(path) == [
        ("u7", "a", "view_item"),
        ("u7", "a", "purchase"),
        ("u7", "b", "purchase"),
    ]
    assert events_of(path)[-1].value == 5
    assert {each.task for each in read_events(path)} == {"all"}


@pytest.mark.parametrize(
    ("ratings", "kinds"),
    [
        ([5, 4, 3, 2, 1], "like like - dislike dislike"),
        ([2, 1], "dislike dislike"),
        ([9, 7, 6, 4, 0, -1], "like like - dislike - -"),
        ([8.5, 0.5, -3], "like like dislike"),
        ([90, 20], "like dislike"),
        ([1, 0], "like dislike"),
        ([1, -1], "like dislike"),
        (["4/5", "1 star"], "like dislike"),
        ([4] * 30 + [99], "like " * 30 + "-"),
    ],
)
def test_a_low_rating_is_no_liking_on_any_scale(saved, ratings, kinds):
    rows = "".join(f"u,{n},{rating}\n" for n, rating in enumerate(ratings))
    found = {int(action): kind for _, action, kind in deeds(saved(f"user,movie,rating\n{rows}"))}
    assert [found.get(n, "-") for n in range(len(ratings))] == kinds.split()


def test_only_a_named_purchase_becomes_a_return(saved):
    text = "user,item,event,quantity\nu,a,purchase,-1\nu,b,remove_from_cart,-1\n"
    assert [kind for *_, kind in deeds(saved(text))] == ["return", "remove_from_cart"]


def test_a_rating_among_other_events_is_judged_too(saved):
    text = "USER_ID,ITEM_ID,EVENT_TYPE,EVENT_VALUE\nu,a,rating,1\nu,b,rating,5\nu,c,watch,80\n"
    assert [kind for *_, kind in deeds(saved(text))] == ["dislike", "like", "watch"]


def test_orders_without_times_stay_separate_visits(saved):
    text = "order,customer,sku\n1,u,a\n1,u,b\n2,u,c\n"
    first, second, third = (each.time for each in events_of(saved(text)))
    assert first == second == third - timedelta(hours=1)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", ",web\n").replace("Country,web", "Country,Channel"),
        lambda text: text.replace("InvoiceNo", "Invoice").replace("CustomerID", "Customer ID"),
        lambda text: text.replace("InvoiceDate", "When").replace("CustomerID", "Who"),
        lambda text: text.replace("17850.0", "17850").replace("8:26", "08:26:14"),
        lambda text: text + "536500,22139,TEA SET,1,12/14/2010 11:52,4.5,17850.0,Spain\n",
    ],
    ids=["added", "renamed", "unknown names", "respelled", "grown"],
)
def test_events_keep_their_ids_when_the_file_changes(saved, change):
    before = ids(saved(WHOLESALE))
    assert len(set(before)) == len(before)
    assert ids(saved(change(WHOLESALE)))[: len(before)] == before


def test_a_files_own_ids_are_used_but_lose_no_product(saved):
    text = "event_id,user,item,event\ne1,u,a,buy\ne1,u,b,buy\ne1,u,a,buy\n"
    first, second, repeat = ids(saved(text))
    assert first == repeat == "e1" != second


def test_columns_can_be_chosen(saved):
    path = saved("who,what,how\nu,a|b,seen\nv,c,seen\n")
    columns = {"visitor": "who", "action": "what", "event": "how"}
    assert deeds(path, columns=columns) == [
        ("u", "a", "seen"),
        ("u", "b", "seen"),
        ("v", "c", "seen"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("shop,user,sku,click\nnorth,u,a,0\n", "`cobandit import` reads it"),
        ("1:0:0.5 | a b\n2:1:0.5 | a c\n", "`cobandit import` reads it"),
        ("sku,title,price\na,Tea,3\n", "`cobandit catalogue load`"),
        ("user,thing\nu,a\n", "--column action=NAME"),
        ("user,item,time\nu,a,01/02/2024\n", "--date-order"),
        ("user,item,quantity\nu,a,1\nu,b,many\n", "line 3: column 'quantity'"),
        ("user,item,rating\nu,a,4000\n", "no usual scale"),
        ("user,item\n,a\nu,\n", "no line holds an event"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(saved, text, cause):
    with pytest.raises(FileError) as refusal:
        events_of(saved(text))
    assert cause in str(refusal.value)


def test_ids_rise_with_time_so_that_the_servers_index_grows_at_one_end(saved):
    rows = [f"u{n * 7 % 5},p{n * 3 % 4},2024-03-{n + 1:02} 10:00:00" for n in range(20)]
    made = ids(saved("\n".join(["user,item,time", *rows, rows[-1]])))
    assert made == sorted(set(made)) and len(made) == 21
