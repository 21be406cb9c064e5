import pytest

from cobandit_files.code_pages import code_page

TEXTS = {
    "cp1252": "Crème brûlée, Größe, açúcar e limão, niño, smörgåsbord, 5 €, “très” bon à manger",
    "cp1250": "Żółty ręcznik, świeże jabłka, mąka pszenna, książka dla dzieci, łyżka, gęsty sos",
    "cp1251": "Зелёный чай, чёрный кофе, свежий хлеб, молоко, детская книга, настольная лампа, "
    "красные яблоки, зимняя куртка, стиральный порошок, оливковое масло",
    "cp1253": "Πράσινο τσάι, μαύρος καφές, φρέσκο ψωμί, γάλα, παιδικό βιβλίο, κόκκινα μήλα",
    "cp932": "緑茶とコーヒー、焼きたてのパン、子どものための絵本、赤いりんご、冬のジャケットです",
    "gb18030": "绿茶和咖啡，新鲜的面包，给孩子们看的图画书，红色的苹果，冬天穿的大衣，一个台灯",
}
UNCLEAR = {
    "cp1251": "Юля",
    "cp1254": "Yeşil çay, sıcak ekmek, yoğurt, kırmızı elma, kışlık ceket, çamaşır tozu",
    "cp949": "녹차와 커피, 갓 구운 빵, 어린이를 위한 그림책, 빨간 사과, 겨울에 입는 외투입니다",
}


@pytest.mark.parametrize("encoding", TEXTS)
def test_ordinary_text_shows_its_code_page(encoding):
    sample = TEXTS[encoding].encode(encoding)

    assert sample.decode(code_page(sample)[0]) == TEXTS[encoding]


@pytest.mark.parametrize("encoding", UNCLEAR)
def test_text_that_fits_several_is_not_guessed_at(encoding):
    with pytest.raises(ValueError, match=f"--encoding .*{encoding} gives"):
        code_page(UNCLEAR[encoding].encode(encoding))
