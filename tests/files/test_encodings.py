import pytest

from cobandit_files import FileError, FileOptions, read_items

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


@pytest.mark.parametrize("encoding", TEXTS)
@pytest.mark.parametrize("plain_rows", [0, 10_000])
def test_ordinary_text_shows_its_encoding_however_late_it_comes(saved, encoding, plain_rows):
    text = "sku;name\n" + "a;plain words to fill the file\n" * plain_rows + f"b;{TEXTS[encoding]}\n"

    assert read_items(saved(text.encode(encoding)))["b"] == {"name": TEXTS[encoding]}


def test_text_that_fits_several_code_pages_needs_the_option(saved):
    path = saved("sku,price\na,£5\n".encode("cp1252"))

    with pytest.raises(FileError, match=r"line 2: byte 0xa3 .*--encoding"):
        read_items(path)
    assert read_items(path, FileOptions(encoding="cp1252")) == {"a": {"price": 5}}


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(saved):
    path = saved("sku,name\na,Müller\nb,crème\nc,Zoë\n".encode() + b"d,caf\xe9\n")

    with pytest.raises(FileError, match="line 5: byte 0xe9 is not utf-8"):
        read_items(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrides_the_option(saved, encoding):
    path = saved("sku,name\na,Zoë\n".encode(encoding))

    assert read_items(path, FileOptions(encoding="cp1251")) == {"a": {"name": "Zoë"}}


def test_a_file_that_is_not_text_is_named_for_what_it_is(saved):
    with pytest.raises(FileError, match="is application/zstd, not text"):
        read_items(saved(b"\x28\xb5\x2f\xfd\x00\x01"))
