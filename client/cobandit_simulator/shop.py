"""A made-up shop's orders and products, as files for `events import` and `catalogue load`.

Each order is mostly from one group of products. Customers have two favourite groups, and come
back for what gets used up.

Run it as `python -m cobandit_simulator.shop orders.csv [products.csv]`.
"""

import csv
import random
import re
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

COLUMNS = "Order", "Date", "Customer", "SKU", "Product name", "Quantity", "Price"

# Best sellers first. A star marks what gets used up.
_GROUPS = {
    "tea": "Green tea* 6.5, Teapot 24, Earl Grey* 5.5, Tea strainer 4, Teacup 9, Honey* 7, "
    "Tea caddy 8",
    "coffee": "Coffee beans* 11, Paper filters* 3.5, Coffee dripper 16, Coffee grinder 39, "
    "Espresso cup 7, Milk frother 14, Gooseneck kettle 45",
    "baking": "Bread flour* 3, Dried yeast* 2, Loaf tin 12, Mixing bowl 15, Dough scraper 4, "
    "Proving basket 17, Rolling pin 11",
    "pasta": "Spaghetti* 2.5, Olive oil* 12, Tomato sauce* 3.5, Parmesan* 8, Cheese grater 10, "
    "Colander 13, Pepper mill 19",
    "garden": "Potting soil* 6, Flower pot 8, Basil seeds* 2.5, Trowel 9, Watering can 18, "
    "Garden gloves 7, Pruning shears 21",
    "camping": "Tent 129, Sleeping bag 69, Gas cartridge* 6, Camping stove 34, Head torch 22, "
    "Sleeping mat 38, Enamel mug 8",
    "drawing": "Sketchbook* 9, Pencil set 12, Eraser* 1.5, Watercolours 26, Brush set 14, "
    "Pencil sharpener 3, Easel 48",
    "bath": "Lavender soap* 4.5, Bath towel 19, Shampoo* 8, Bath salts* 7, Soap dish 6, "
    "Bath mat 16, Scented candle* 13",
}
_START, _DAYS = datetime(2025, 1, 1), 365
ORDERS, _ORDERS_A_CUSTOMER = 3000, 5
_GUESTS, _FAITHFUL, _STRAY, _RETURNED = 0.2, 0.8, 0.15, 0.01  # shares of the orders


class Product(NamedTuple):
    sku: str
    title: str
    price: float
    gets_used_up: bool


def _product(text: str) -> Product:
    name, price = text.rsplit(" ", 1)
    title = name.removesuffix("*")
    return Product(re.sub(r"\W", "-", title.lower()), title, float(price), title != name)


GROUPS = {name: [*map(_product, text.split(", "))] for name, text in _GROUPS.items()}


def favourites(orders: int, dice: random.Random | None = None) -> list[list[list[Product]]]:
    """The two groups of c1, c2 and so on. By default, those of the file that this module writes."""
    dice, groups = dice or random.Random(0), list(GROUPS.values())
    return [dice.sample(groups, 2) for _ in range(max(1, orders // _ORDERS_A_CUSTOMER))]


def order_lines(orders: int, seed: int) -> Iterator[tuple[object, ...]]:
    """Rows with `COLUMNS`, oldest first. A guest has no customer, and a return a quantity of -1."""
    dice, groups = random.Random(seed), list(GROUPS.values())
    tastes = favourites(orders, dice)
    owned: set[tuple[str, Product]] = set()
    minutes = sorted(dice.randrange(_DAYS * 24 * 60) for _ in range(orders))
    for order, minute in enumerate(minutes, 1001):
        person = int(len(tastes) * dice.random() ** 2)  # so that a few come often
        customer = "" if dice.random() < _GUESTS else f"c{person + 1}"
        group = dice.choice(tastes[person] if customer and dice.random() < _FAITHFUL else groups)
        wanted = [each for each in group if each.gets_used_up or (customer, each) not in owned]
        basket = dice.choices(wanted, [1 / (2 + group.index(each)) for each in wanted], k=4)
        basket = basket[: dice.randint(2, 4)]
        if dice.random() < _STRAY:
            basket.append(dice.choice(dice.choice(groups)))
        time = f"{_START + timedelta(minutes=minute):%Y-%m-%d %H:%M}"
        is_return = dice.random() < _RETURNED
        for product in dict.fromkeys(basket):
            quantity = -1 if is_return else dice.randint(1, 3) if product.gets_used_up else 1
            if customer:
                owned.add((customer, product))
            yield (
                order,
                time,
                customer,
                product.sku,
                product.title,
                quantity,
                f"{product.price:.2f}",
            )


def write_orders(path: Path | str, orders: int = ORDERS, seed: int = 0) -> None:
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *order_lines(orders, seed)])


def write_products(path: Path | str) -> None:
    """Each department's third product is sold out."""
    rows = [
        (each.sku, each.title, department, f"{each.price:.2f}", 0 if n == 2 else 40 - 5 * n)
        for department, products in GROUPS.items()
        for n, each in enumerate(products)
    ]
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("SKU", "Title", "Department", "Price", "Stock"), *rows])


if __name__ == "__main__":
    write_orders(sys.argv[1] if len(sys.argv) > 1 else "orders.csv")
    if len(sys.argv) > 2:
        write_products(sys.argv[2])
