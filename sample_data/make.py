"""Write the sample tables beside this script. Needs scikit-learn, for the wine table."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_wine

HERE = Path(__file__).parent
DIGITS = {"temperature": 1, "pressure": 2, "flow": 1, "vibration": 2, "current": 1}


def pump_log(rng, start, n, first_id):
    """Hourly readings of three pumps. Flow, current and temperature follow the load."""
    load = rng.normal(size=n)
    return pd.DataFrame(
        {
            "timestamp": pd.date_range(start, periods=n, freq="h").strftime("%Y-%m-%d %H:%M"),
            "reading_id": [f"{i:05d}" for i in range(first_id, first_id + n)],
            "pump": rng.choice(["north", "east", "west"], n),
            "temperature": 61 + 2.0 * load + rng.normal(0, 2.0, n),
            "pressure": 2.75 + 0.1 * load + rng.normal(0, 0.3, n),
            "flow": 120 + 11 * load + rng.normal(0, 2.0, n),
            "vibration": np.exp(rng.normal(0.6, 0.15, n)),
            "current": 32 + 3 * load + rng.normal(0, 0.5, n),
        }
    )


def with_faults(log):
    faults = {
        57: ("blocked outlet", {"pressure": 6.4, "flow": 64.0}),
        140: ("worn bearing", {"vibration": 4.9}),
        212: ("overheating", {"temperature": 88.5}),
        305: ("dead sensor", {"pressure": 0.0}),
        388: ("dry running", {"flow": 31.0, "temperature": 74.0}),
        451: ("stalled motor", {"current": 58.3}),
    }
    log["fault"] = "no"
    for row, (name, values) in faults.items():
        log.loc[row, ["fault", *values]] = [name, *values.values()]
    return log


def drifted(log):
    """The pumps run hotter, and their pressure is less steady."""
    return log.assign(temperature=log.temperature + 5, pressure=2.75 + 2.2 * (log.pressure - 2.75))


PRODUCTS = {"coffee": 3.2, "tea": 2.4, "cake": 4.5, "sandwich": 6.9, "beans": 18.0}


def orders(rng, day, n, first_id):
    """One day of a small chain's deliveries. The total is the sum of the goods, the delivery and the tip."""
    product = rng.choice(list(PRODUCTS), n, p=[0.35, 0.2, 0.2, 0.18, 0.07])
    quantity = 1 + rng.poisson(2.5, n)
    km = np.exp(rng.normal(1.0, 0.5, n)).round(1)
    goods = (quantity * pd.Series(product).map(PRODUCTS) * rng.uniform(0.9, 1.1, n)).round(2)
    delivery = (1.5 + 0.6 * km + rng.uniform(0, 0.8, n)).round(2)
    tip = (goods * rng.uniform(0.05, 0.2, n) * (rng.random(n) < 0.6)).round(2)
    seconds = np.sort(rng.integers(8 * 3600, 20 * 3600, n))
    return pd.DataFrame(
        {
            "order_id": first_id + np.arange(n),
            "time": (day + pd.to_timedelta(seconds, "s")).strftime("%Y-%m-%d %H:%M:%S"),
            "store": rng.choice(["Harbour", "Market", "Station"], n, p=[0.25, 0.45, 0.3]),
            "product": product,
            "quantity": quantity,
            "km": km,
            "minutes": (8 + 4 * km * np.exp(rng.normal(0, 0.15, n))).round().astype(int),
            "goods": goods,
            "delivery": delivery,
            "tip": tip,
            "total": (goods + delivery + tip).round(2),
        }
    )


def with_slips(day):
    """Five slips of the kinds that people and programs make."""
    day.loc[41, "tip"] = -2.5
    day.loc[118, "minutes"] = 9999
    day.loc[203, "total"] = round(day.loc[203, "total"] + 10, 2)
    day.loc[297, "product"] = "cofee"
    day.loc[350, "km"] = round(day.loc[350, "km"] * 100, 1)
    return day


def broken(day):
    """An export that lost a column's values, gave totals in cents, and renamed a store."""
    return day.assign(
        km=None, total=(100 * day.total).round().astype(int), store=day.store.replace("Market", "MKT")
    )


def shop():
    rng = np.random.default_rng(11)
    days = pd.date_range("2025-06-02", periods=17)
    sizes = [*rng.poisson(150, 16), 400]
    tables = [
        orders(rng, day, n, 10_000 + 1000 * i) for i, (day, n) in enumerate(zip(days, sizes, strict=True))
    ]
    history = {f"history/{day:%Y-%m-%d}": table for day, table in zip(days[:14], tables, strict=False)}
    return history | {
        "today": tables[14],
        "today_broken": broken(tables[15]),
        "orders": with_slips(tables[16]),
    }


def visits():
    """Half a year of three stores with busy Saturdays. One of them is as quiet as on a Monday."""
    rng = np.random.default_rng(12)
    days = pd.date_range("2025-01-06", periods=182)
    table = pd.MultiIndex.from_product(
        [days, ["Harbour", "Market", "Station"]], names=["day", "store"]
    ).to_frame(index=False)
    week = np.array([0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 0.5])[table.day.dt.day_of_week]
    level = table.store.map({"Harbour": 300, "Market": 900, "Station": 500}) * week * (1 + table.index / 2000)
    table["visits"] = rng.poisson(level * rng.lognormal(0, 0.04, len(table)))
    table.loc[(table.day == "2025-05-17") & (table.store == "Market"), "visits"] = 745
    return table


def boiler():
    """Ten days of readings with a daily rhythm, and four incidents."""
    rng, n = np.random.default_rng(11), 2880
    demand = np.sin(2 * np.pi * np.arange(n) / 288)
    table = pd.DataFrame(
        {
            "time": pd.date_range("2025-02-03", periods=n, freq="5min").strftime("%Y-%m-%d %H:%M"),
            "temperature": 72 + 3 * demand + rng.normal(0, 0.8, n),
            "flow": 40 + 6 * demand + rng.normal(0, 1.2, n),
            "current": rng.normal(12, 0.3, n),
            "label": 0,
        }
    )
    table.loc[602:644, "temperature"] -= 7
    table.loc[1270:1340, "flow"] = table.flow[1270]
    table.loc[1900:1960, "current"] += rng.normal(0, 1.4, 61)
    table.loc[2500, "temperature"] += 14
    table.loc[[*range(602, 645), *range(1270, 1341), *range(1900, 1961), 2500], "label"] = 1
    return table.round(2)


CITIES = {
    "Portland": "OR",
    "Seattle": "WA",
    "Denver": "CO",
    "Boise": "ID",
    "Sacramento": "CA",
    "Tacoma": "WA",
}


def parcels():
    """A month of parcels, with slips in its text, dates and numbers."""
    rng, n = np.random.default_rng(13), 800
    sent = pd.Timestamp("2025-05-01") + pd.to_timedelta(np.sort(rng.integers(0, 31, n)), "D")
    city, kg = rng.choice(list(CITIES), n), np.exp(rng.normal(0.8, 0.6, n)).round(1)
    price, fee = rng.uniform(5, 90, n).round(2), (3 + kg * rng.uniform(0.8, 1.6, n)).round(2)
    columns = {
        "parcel_id": [f"P{1001 + i}" for i in range(n)],
        "sent": sent,
        "arrived": sent + pd.to_timedelta(rng.integers(1, 7, n), "D"),
        "city": city,
        "state": [CITIES[name] for name in city],
        "kg": kg,
        "price": price,
        "fee": fee,
        "total": (price + fee).round(2),
    }
    table = pd.DataFrame(columns).astype({"kg": object})
    table.loc[table.index[table.city == "Portland"][[11, 80]], "city"] = "Portlnad"
    table.loc[table.index[table.city == "Denver"][40], "state"] = "CA"
    table.loc[[16, 259], "arrived"] -= pd.Timedelta(days=31)
    table.loc[[95, 310, 311, 502, 744], "kg"] = 9999
    table.loc[420, "kg"] = "tbc"
    table.loc[633, "total"] = round(table.total[633] + 20, 2)
    return pd.concat([table[:700], table[699:]])


def related():
    """Three related tables. On 12 June the totals are in cents, and on 15 June two customers are unknown."""
    rng = np.random.default_rng(21)
    products = pd.DataFrame({"sku": [f"K{100 + k}" for k in range(30)]})
    products["shelf"] = rng.choice(["bakery", "dairy", "fruit", "pantry"], 30)
    products["price"] = rng.uniform(1.5, 12, 30).round(2)
    customers = pd.DataFrame({"customer_id": 1001 + np.arange(300), "city": rng.choice(list(CITIES), 300)})
    customers["joined"] = pd.Timestamp("2022-01-01") + pd.to_timedelta(
        np.sort(rng.integers(0, 1200, 300)), "D"
    )

    days = pd.date_range("2025-05-19", "2025-06-15")
    day = days.repeat(rng.poisson(70, len(days)))
    n = len(day)
    placed = (day + pd.to_timedelta(rng.integers(8 * 60, 20 * 60, n), "min")).sort_values()
    product, quantity = rng.integers(0, 30, n), 1 + rng.poisson(1.5, n)
    columns = {
        "order_id": 50_001 + np.arange(n),
        "placed": placed.strftime("%Y-%m-%d %H:%M"),
        "customer_id": rng.choice(customers.customer_id, n),
        "sku": products.sku.to_numpy()[product],
        "quantity": quantity,
        "total": (quantity * products.price.to_numpy()[product]).round(2),
    }
    table = pd.DataFrame(columns)
    table.loc[day == "2025-06-12", "total"] = (100 * table.total).round()
    table.loc[[n - 31, n - 12], "customer_id"] = [1317, 1322]
    return {"shop/customers": customers, "shop/products": products, "shop/orders": table}


def ring(rng, n):
    angle, radius = rng.uniform(0, 2 * np.pi, n), rng.normal(3, 0.3, n)
    return pd.DataFrame({"x": radius * np.cos(angle), "y": radius * np.sin(angle)}).round(3)


def wine():
    """Cultivars 2 and 3 as the normal rows, and the first ten of cultivar 1 as anomalies."""
    data = load_wine(as_frame=True)
    table = data.data.assign(label=(data.target == 0).astype(int))
    return pd.concat([table[table.label == 0], table[table.label == 1].head(10)])


def main():
    rng = np.random.default_rng(7)
    logs = {
        "sensor_reference": pump_log(rng, "2025-01-01", 1500, 1),
        "sensor_normal": pump_log(rng, "2025-03-05", 300, 1501),
        "sensor_faults": with_faults(pump_log(rng, "2025-03-18", 500, 1801)),
        "sensor_drifted": drifted(pump_log(rng, "2025-04-08", 300, 2301)),
    }
    tables = {name: log.round(DIGITS) for name, log in logs.items()} | {
        "ring": ring(rng, 600),
        "wine": wine(),
        "visits": visits(),
        "boiler": boiler(),
        "parcels": parcels(),
    }
    for folder in ("history", "shop"):
        (HERE / folder).mkdir(exist_ok=True)
    for name, table in (tables | shop() | related()).items():
        table.to_csv(HERE / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
