"""The ways in which shop systems put several values, or a value and a unit, in one cell."""

import csv
import io
import json

import pytest

from cobandit_files import FileError, FileOptions, Kind, read_items
from cobandit_files.log_file import LogFile
from cobandit_files.row_content import contents_of


def table(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def read(saved, name, cells, **kinds):
    text = table(["sku", name], *((f"i{n}", cell) for n, cell in enumerate(cells)))
    return list(read_items(saved(text), FileOptions(kinds=kinds)).values())


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("additional_attributes", "material={},climate={}|Windy,rating={}"),
        ("additional_attributes", 'material="{}",climate="{}"|"Windy",rating="{}"'),
        ("additional_attributes", "material={},climate={},Windy,rating={}"),
        ("Product Custom Fields", '"Material={}";"Climate={},Windy";Rating={}'),
        ("extra", "material={}&climate={}&climate=Windy&rating={}"),
        ("extra", '"material"=>"{}", "climate"=>"{}|Windy", "rating"=>"{}", "gone"=>NULL'),
        ("extra", "Material: {}; Climate: {}|Windy; Rating: {}"),
        ("extra", "Material:{}|Climate:{}|Climate:Windy|Rating:{}"),
        ("extra", "Material: {}\nClimate: {}|Windy\nRating: {}"),
        (
            "Feature (Name:Value:Position)",
            "Material:{}:1,Climate:{}:2:0,Climate:Windy:2,Rating:{}:3",
        ),
        ("product_detail", "Cloth:Material:{},:Climate:{},Use:Climate:Windy,Test:Rating:{}"),
        (
            "attributes",
            '[{{"name": "Material", "option": "{}"}}, {{"name": "Climate", "options": '
            '["{}", "Windy"]}}, {{"attribute_code": "rating", "value": {}}}]',
        ),
    ],
)
def test_named_values_become_a_feature_each(saved, name, form):
    cells = [form.format("Wool", "Cool", 4.5), form.format("Linen", "Warm", 3), ""]

    assert read(saved, name, cells) == [
        {"material": "Wool", "climate": ["Cool", "Windy"], "rating": 4.5},
        {"material": "Linen", "climate": ["Warm", "Windy"], "rating": 3},
        {},
    ]


@pytest.mark.parametrize("spelled", [json.dumps, repr])
def test_an_object_in_a_cell_is_read_as_in_json(saved, spelled):
    objects = [{"fit": "slim", "box": {"kg": 2}, "uses": ["a", "b"]}, {"fit": "wide"}]
    lines = (json.dumps({"sku": f"j{n}", "more": each}) for n, each in enumerate(objects))

    found = read(saved, "more", map(spelled, objects))

    assert found == list(read_items(saved("\n".join(lines))).values())
    assert found[0] == {"more.fit": "slim", "more.box.kg": 2, "more.uses": ["a", "b"]}


def test_nothing_in_a_packed_column_is_lost_or_refused(saved):
    cells = ['size=38,sku=x,note="a,b=c"', "size=40,sku=y", "size=M,sku=z&reg;", "see the label"]

    assert read(saved, "specs", cells) == [
        {"size": "38", "specs.sku": "x", "note": "a,b=c"},
        {"size": "40", "specs.sku": "y"},
        {"size": "M", "specs.sku": "z&reg;"},
        {"specs.text": "see the label"},
    ]
    assert read(saved, "specs", cells, size=Kind.IGNORE)[1] == {"specs.sku": "y"}
    assert read(saved, "specs", cells, specs=Kind.CATEGORY)[1] == {"specs": cells[1]}


def test_a_packed_context_describes_the_visitor_and_keeps_the_rows_ids(saved):
    path = saved("sku,click,visit\na,1,device=phone;os=ios\nb,0,device=laptop;os=mac\n")
    spread, whole = (
        next(LogFile(path, FileOptions(kinds=kinds), {}, "t", ["visit"]).read_all())
        for kinds in ({}, {"visit": Kind.CATEGORY})
    )

    assert next(iter(spread)).context == {"device": "phone", "os": "ios"}
    assert contents_of(spread) == contents_of(whole)


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("Category", ["Home, Garden;Sale", "Bath"], [["Home, Garden", "Sale"], ["Bath"]]),
        ("Categories", ["A > B, C\\, D", "E &amp; F"], [["A > B", "C, D"], ["E &amp; F"]]),
        ("Tags (x,y,z...)", ['"a, b",c', "d"], [["a, b", "c"], ["d"]]),
        ("collection", ["a\nb", "c"], [["a", "b"], ["c"]]),
        ("color", ["Black/White", "Red"], [["Black", "White"], ["Red"]]),
        (
            "mood",
            ["calm, dark", "dark", "warm, calm"],
            [["calm", "dark"], ["dark"], ["warm", "calm"]],
        ),
        ("rooms", ["hall,bath", "den,loft"], [["hall", "bath"], ["den", "loft"]]),
        ("tags", ["a, b"] * 9 + ["c|d, e"], [["a", "b"]] * 9 + [["c|d", "e"]]),
        ("tags", ["2024, red", "2023, new"], [["2024", "red"], ["2023", "new"]]),
        ("fits", ["38,40,42", "44"], [["38", "40", "42"], ["44"]]),
        ("product_type", ["A > B, C > D"], [["A > B", "C > D"]]),
        ("weight", ["0.3 kg", "1.250 kg", "2", "-"], [0.3, 1.25, 2, None]),
        ("shipping_weight", ["300 g", "1,5 kg", "450g", "0"], [0.3, 1.5, 0.45, 0]),
        ("weight", ["8oz", "2 lbs"], [0.5, 2]),
        ("bottle", ["750 ml", "1.5 L"], [0.75, 1.5]),
        ("power", ["60 W", "9 W"], [60, 9]),
        ("unit_pricing_measure", ["750 ml", "200 g"], None),
        ("fit", ["32L", "34L"], None),
        ("size", ["38", "40", "M"], None),
        ("maker", ["Acme, Inc.", "Bolt, Inc.", "Acme"], None),
        ("origin", ["Salem, OR", "Bend, OR", "Salem, MA"], None),
        ("show", ["Alien: Covenant", "Alien: Romulus"], None),
        ("description", ["Fit: slim, Care: dry", "Fit: wide, Care: wash"], None),
        ("shipping", ["US:CA:Ground:9.49 USD", "US:::5 USD"], None),
        ("link", ["https://a.example/?b=1&c=2", "https://a.example/?b=2&c=3"], None),
    ],
)
def test_a_cell_is_split_or_converted_only_where_it_should_be(saved, name, cells, values):
    found = [next(iter(features.values()), None) for features in read(saved, name, cells)]
    assert found == (values or cells)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [(["1 kg", "300 g", "2"], "'2' lacks a unit"), (["1 kg", "2 kg", "heavy"], "'heavy' is not")],
)
def test_an_unclear_weight_is_refused(saved, cells, cause):
    with pytest.raises(FileError, match=f"line 4: column 'weight': {cause}"):
        read(saved, "weight", cells)


@pytest.mark.parametrize(
    "cell",
    ['a:1:{s:1:"a";s:3:"b|c";}', '[{"src": "a"}]', "https://a.example/1,https://a.example/2"],
)
def test_what_cannot_teach_is_left_out_by_name(saved, caplog, cell):
    assert read(saved, "more", [cell]) == [{}]
    assert "'more' holds" in caplog.text
