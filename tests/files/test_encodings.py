import pytest
from chardet import DEFAULT_MAX_BYTES

from cobandit_files import FileError, FileOptions, read_items
from cobandit_files.text_file import TextFile

TEXTS = {
    "cp1252": "Crème brûlée, Größe, açúcar e limão, niño, smörgåsbord, 5 €, “très” bon à manger",
    "cp1250": "Żółty ręcznik, świeże jabłka, mąka pszenna, książka dla dzieci, łyżka, gęsty sos",
    "cp1251": "Зелёный чай, чёрный кофе, свежий хлеб, молоко, детская книга, настольная лампа",
    "cp1253": "Πράσινο τσάι, μαύρος καφές, φρέσκο ψωμί, γάλα, παιδικό βιβλίο, κόκκινα μήλα",
    "cp1254": "Yeşil çay, sıcak ekmek, yoğurt, kırmızı elma, kışlık ceket, çamaşır tozu",
    "cp932": "緑茶とコーヒー、焼きたてのパン、子どものための絵本、赤いりんご、冬のジャケットです",
    "cp949": "녹차와 커피, 갓 구운 빵, 어린이를 위한 그림책, 빨간 사과, 겨울에 입는 외투입니다",
    "gb18030": "绿茶和咖啡，新鲜的面包，给孩子们看的图画书，红色的苹果，冬天穿的大衣，一个台灯",
} | dict.fromkeys(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"], "Zoë")
PLAIN_ROW = "a;plain words to fill the file\n"


@pytest.mark.parametrize("encoding", TEXTS)
def test_ordinary_text_shows_its_encoding(saved, encoding):
    text = f"sku;name\nb;{TEXTS[encoding]}\n"

    assert read_items(saved(text.encode(encoding)))["b"] == {"name": TEXTS[encoding]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("first", ["plain", "<meta charset=windows-1252>"])
def test_unicode_is_read_however_late_its_first_accent_comes(saved, encoding, first):
    text = f"sku;name\nc;{first}\n{PLAIN_ROW * 70_000}b;Zoë\n"

    assert list(TextFile(saved(text.encode(encoding)), None))[-1] == "b;Zoë\n"


@pytest.mark.parametrize("before", [DEFAULT_MAX_BYTES - 1, 3_000_000])
def test_utf8_is_read_if_its_first_line_is_long(saved, before):
    text = f"{'word ' * before:.{before}}ë\n"

    assert list(TextFile(saved(text.encode()), None)) == [text]


def test_a_shop_file_from_excel_is_read_and_its_code_page_is_told(saved, caplog):
    names = ["Cotton shirt", "Desk lamp", "Wool socks"] * 7 + ["Café table", "Crème brûlée", "Rosé"]
    rows = [f"SKU-{n:04};{name};{n},99\r\n" for n, name in enumerate(names)]

    items = read_items(saved("".join(["sku;name;price\r\n", *rows]).encode("cp1252")))

    assert [item["name"] for item in items.values()] == names
    assert "read as cp1252, as in 'brûlée'; --encoding" in caplog.text


def test_text_that_fits_several_code_pages_needs_the_option(saved):
    path = saved("sku,price\na,£5\n".encode("cp1252"))

    with pytest.raises(FileError, match=r"line 2: byte 0xa3 .*--encoding"):
        read_items(path)
    assert read_items(path, FileOptions(encoding="cp1252")) == {"a": {"price": 5}}


def test_a_code_page_that_shows_only_late_is_refused_at_that_line(saved):
    path = saved(f"sku;name\n{PLAIN_ROW * 10_000}b;café\n".encode("cp1252"))

    with pytest.raises(FileError, match=r"line 10002: byte 0xe9 is not utf-8.*--encoding"):
        read_items(path)


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(saved):
    path = saved("sku,name\na,Müller\nb,crème\nc,Zoë\n".encode() + b"d,caf\xe9\n")

    with pytest.raises(FileError, match="line 5: byte 0xe9 is not utf-8"):
        read_items(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrides_the_option(saved, encoding):
    path = saved("sku,name\na,Zoë\n".encode(encoding))

    assert read_items(path, FileOptions(encoding="cp1251")) == {"a": {"name": "Zoë"}}


def test_a_given_encoding_wins_and_a_byte_outside_it_is_refused(saved):
    text = "sku,name\na,Müller\nb,crème\n".encode()
    assert read_items(saved(text), FileOptions(encoding="cp1252"))["a"] == {"name": "MÃ¼ller"}

    with pytest.raises(FileError, match="line 4: byte 0xe9 is not utf-8"):
        read_items(saved(text + b"d,caf\xe9\n"), FileOptions(encoding="utf-8"))


def test_a_file_that_is_not_text_is_refused(saved):
    with pytest.raises(FileError, match="line 1: byte 0xb5 is not utf-8"):
        read_items(saved(b"\x28\xb5\x2f\xfd\x00\x01"))
