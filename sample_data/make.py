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
    }
    for name, table in tables.items():
        table.to_csv(HERE / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
