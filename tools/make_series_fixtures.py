"""Writes tests/fixtures/series with NumPy and Polars, so that the readers meet real files."""
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl

out = Path(__file__).parent.parent / "tests/fixtures/series"
table = np.array([[7, 2], [0, 100], [5, 6]])
codes = "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split()
arrays = {
    f"{code}_{end}_{order}": table.astype(mark + code, order=order)
    for code in codes
    for end, mark in [("little", "<"), ("big", ">")]
    for order in "CF"
}
days = np.array(["2024-02-28", "2024-02-29", "2024-03-01"], "M8[D]")
np.savez_compressed(
    out / "types.npz",
    **arrays,
    long_double=table.astype(np.longdouble),
    batch=table[None],
    flags=table > 5,
    complex=table[:, 0] - 1j * table[:, 1],
    records=np.rec.fromarrays([days, table[:, 0].astype("f4"), ["a", "b", "c"]], names="day,v,tag"),
    cube=np.zeros((2, 2, 2)),
    objects=np.array([1, None]),
)
np.savez(out / "columns.npz", t=[0.5, 1.0, 1.5], x=table, dt=0.5)

frame = pl.DataFrame(
    {
        "day": [date(2024, 2, 28), date(2024, 2, 29), date(2024, 3, 1)],
        "logged": pl.Series([datetime(2024, 1, 1, hour) for hour in range(3)]).dt.replace_time_zone("UTC"),
        "a": pl.Series([7, 0, 5], dtype=pl.Int64),
        "b": pl.Series([2.5, None, 6.5], dtype=pl.Float32),
        "tag": ["a", "b", "c"],
    }
)
frame.write_parquet(out / "frame.parquet")
frame.write_ipc(out / "frame.arrow")
frame.write_ipc_stream(out / "frame.arrows")
frame.write_ndjson(out / "frame.jsonl")
frame.write_json(out / "frame.json")
frame.write_csv(out / "frame.csv")
