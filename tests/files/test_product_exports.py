"""Catalogues as shop systems and databases export them."""

from datetime import UTC, datetime

import pytest

from cobandit_files import FileError, FileOptions, read_items
from cobandit_files.items import actions_of, items_of, open_companion, open_items
from cobandit_files.log_file import LogFile

MAGENTO = """\
sku,store_view_code,product_type,categories,visibility,price,additional_attributes,\
configurable_variations,configurable_variation_labels
T-S,,simple,"Men/Tops,Sale",Not Visible Individually,30,"size=S,color=Red",,
T-M,,simple,"Men/Tops,Sale",Not Visible Individually,28,"size=M,color=Red",,
T,de,configurable,,,,,,
T,,configurable,"Men/Tops,Sale","Catalog, Search",,"material=Wool|Silk,sale=Yes",\
"sku=T-S,size=S,color=Red|sku=T-M,size=M,color=Red","size=Size,color=Color"
CAP,,simple,Men,"Catalog, Search",9,"material=Felt,size=L,sale=No",,
"""
WOOCOMMERCE = """\
ID,Type,SKU,Name,Published,In stock?,Regular price,Categories,Parent,Attribute 1 name,\
Attribute 1 value(s)
11,variable,hood,Hoodie,1,1,,"Wear > Tops, Sale",,Color,"Blue, Red"
12,simple,,Mug,'-1,backorder,8,Home,,Size,Large
13,variation,hood-b,Hoodie - Blue,1,1,45,,hood,Color,Blue
14,"variation, virtual",,Hoodie - Red,1,0,42,,id:11,Color,Red
"""
ITEM = (
    "<item><g:id>{}</g:id><title>Tea &amp; cup</title><g:price>{} EUR</g:price>"
    "<g:shipping_weight>{}</g:shipping_weight><g:rank>1</g:rank><g:product_detail>"
    "<g:attribute_name>Cloth</g:attribute_name><g:attribute_value>Silk</g:attribute_value>"
    "</g:product_detail></item>\n"
)


def actions(path, **options):
    return actions_of(open_items(path, FileOptions(), companion=False, **options), None)


def test_magentos_variants_and_store_views_fold_into_their_product(saved):
    shared = {"visibility": "Catalog, Search"}
    assert read_items(saved(MAGENTO)) == {
        "T": shared
        | {"product_type": "configurable", "categories": ["Men/Tops", "Sale"], "price": 28}
        | {"material": ["Wool", "Silk"], "sale": True, "size": ["S", "M"], "color": "Red"}
        | {"configurable_variations.sku": ["T-S", "T-M"]},
        "CAP": shared
        | {"product_type": "simple", "categories": ["Men"], "price": 9}
        | {"material": ["Felt"], "sale": False, "size": ["L"]},
    }
    assert list(actions(saved(MAGENTO), keep_variants=True)) == ["T-S", "T-M", "T", "CAP"]


def test_woocommerces_variations_fold_into_their_product(saved):
    assert read_items(saved(WOOCOMMERCE)) == {
        "hood": {"id": "11", "type": "variable", "name": "Hoodie", "published": 1}
        | {"In stock?": "1", "Regular price": 42, "categories": ["Wear > Tops", "Sale"]}
        | {"color": ["Blue", "Red"], "variant skus": ["hood-b", "14"]},
        "12": {"id": "12", "type": "simple", "name": "Mug", "published": -1}
        | {"In stock?": "backorder", "Regular price": 8, "categories": ["Home"], "size": "Large"},
    }
    assert list(actions(saved(WOOCOMMERCE), keep_variants=True)) == ["hood", "12", "hood-b", "14"]


def test_a_logs_items_may_be_variants(saved):
    assert "hood-b" in items_of(open_companion(saved(WOOCOMMERCE), FileOptions()))
    path = saved("Handle,Option1 Name,Option1 Value,Variant SKU\nboot,Size,40,b1\nboot,,41,b2\n")
    assert list(items_of(open_companion(path, FileOptions({"action": "shown"})))) == ["boot"]


@pytest.mark.parametrize(
    "text",
    [
        "Handle,Option1 Name,Option1 Value,Variant SKU\nboot,Size,40,b1\nboot,,41,b2\nboot,,,\n",
        "Title,URL handle,SKU,Option1 name,Option1 value\nBoot,boot,b1,Size,40\n,boot,b2,,41\n",
    ],
)
def test_a_shopify_product_has_all_its_options_and_skus(saved, text):
    [(handle, own)] = read_items(saved(text)).items()

    assert (handle, own["size"], own["variant skus"]) == ("boot", ["40", "41"], ["b1", "b2"])
    assert list(actions(saved(text), keep_variants=True)) == ["b1", "b2"]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Item,ID,SKU\nProduct,1,a\nVariant,2,a1\nImage,3,\nProduct,4,b\n", "a b"),
        ("handleId,fieldType,sku\np1,Product,\np1,Variant,a1\np2,Product,b\n", "p1 p2"),
        ("item_sku,parent_child,parent_sku\na,Parent,\na1,Child,a\nb,,\n", "a b"),
        ("ID,post_parent,sku\n1,0,a\n2,1,a1\n3,0,b\n", "a b"),
        ("ID,Type,SKU,Parent\n13,variation,a1,a\n14,variation,a2,a\n", "a1 a2"),
        ("id,type,parent_id\n1,adult,2\n2,senior,2\n", "1 2"),
        ("id,type\n1,product\n2,image\n3,child\n", "1 2 3"),
        ("id,item_group_id\na1,a\na2,a\n", "a1 a2"),
    ],
)
def test_only_the_parts_of_a_listed_product_are_left_out(saved, text, ids):
    assert list(read_items(saved(text))) == ids.split()


def test_a_merchant_feed_in_xml(saved):
    items = ITEM.format("007", "1299.00", "0.3 kg") + ITEM.format("8", "5.50", "900 g")
    feed = f'<?xml version="1.0"?><rss xmlns:g="g"><title>Shop</title>\n{items}</rss>'
    shared = {"title": "Tea & cup", "rank": 1, "cloth": "Silk"}

    assert read_items(saved(feed, "feed.xml")) == {
        "007": shared | {"price": 1299, "shipping_weight": 0.3},
        "8": shared | {"price": 5.5, "shipping_weight": 0.9},
    }
    with pytest.raises(FileError, match="cannot be read as XML"):
        read_items(saved(feed[:-20], "feed.xml"))
    with pytest.raises(FileError, match="declares entities"):
        read_items(saved('<?xml version="1.0"?><!DOCTYPE rss [<!ENTITY a "b">]><rss/>'))


OID = "64f1c2a9b3e4d5f6a7b8c900"
DOCUMENT = (
    f'{{\n"shop":"s","product":{{"$oid":"{OID}"}},\n"click":{{"$numberInt":"1"}},"time":TIME,'
    f'"price":{{"$numberDecimal":"19.90"}},"stock":{{"$numberDouble":"NaN"}},"in":[{{"$oid":"{OID}"}}]\n}}\n'
)


@pytest.mark.parametrize(
    "text",
    [
        DOCUMENT.replace("\n", "").replace("TIME", '{"$date":"2024-03-14T10:00:00Z"}'),
        DOCUMENT.replace("TIME", '{"$date":{"$numberLong":"1710410400000"}}') * 2,
        f"[{DOCUMENT}]".replace("TIME", '{"$date":1710410400000}'),
        "shop,product,click,time,price,in\n"
        f's,ObjectId({OID}),1,2024-03-14T10:00:00.000Z,19.90,"[{{""$oid"":""{OID}""}}]"\n',
    ],
    ids=["lines", "pretty", "array", "csv"],
)
def test_mongoexports_wrappers_are_their_values(saved, text):
    entry = next(LogFile(saved(text, "export"), FileOptions(), {}).entries())

    assert (entry.action.action_id, entry.reward) == (OID, 1)
    assert entry.time == datetime(2024, 3, 14, 10, tzinfo=UTC)
    assert entry.action.features == {"price": 19.9, "in": [OID]}


def test_a_broken_wrapper_is_a_bad_row(saved):
    with pytest.raises(FileError, match=r"line 2: .*'x' is not a valid \$numberLong"):
        read_items(saved('{"_id":1}\n{"_id":{"$numberLong":"x"}}\n'))


@pytest.mark.parametrize(
    ("header", "cells", "first", "last"),
    [
        ("available_from,available_until", "2027-03-01,2027-03-01", "03-01", "03-02"),
        ("Valid From,Valid To", "01/03/2027,31/03/2027", "03-01", "04-01"),
        ("online_from,online_to", "20270301,20270331", "03-01", "04-01"),
        (
            "availability_date,expiration_date",
            "2027-03-01T01:00+0100,2027-04-01T00:00Z",
            "03-01",
            "04-01",
        ),
        ("available_on,expires_at", "0000-00-00,1806537600", None, "04-01"),
        ("available_from,available_until", ",9999-12-31", None, None),
    ],
)
def test_a_catalogue_says_when_its_actions_are_available(saved, header, cells, first, last):
    [action] = actions(saved(f"code,{header}\na,{cells}\n")).values()

    times = [day and datetime.fromisoformat(f"2027-{day}T00:00Z") for day in (first, last)]
    assert [action.available_from, action.available_until] == times
    assert action.features == {}


def test_other_dates_are_features_and_a_bad_window_is_refused(saved):
    text = "sku,start_date,special_price_to_date,available_at\na,2027-03-01,2020-01-01,Depot 2\n"
    [action] = actions(saved(text)).values()

    assert (action.available_from, action.available_until, len(action.features)) == (None, None, 3)
    with pytest.raises(FileError, match="line 2: its availability ends before it starts"):
        actions(saved("sku,available_from,available_until\na,2027-03-02,2027-03-01\n"))
