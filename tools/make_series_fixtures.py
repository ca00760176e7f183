"""Writes tests/fixtures/series with the libraries that users have, so that the readers meet real files.

pip install numpy pandas polars pyarrow scipy openpyxl h5py hdf5storage xarray netCDF4
"""
import zipfile
from datetime import date, datetime
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import scipy.io
import scipy.io.wavfile
import xarray as xr
from openpyxl.utils.datetime import CALENDAR_MAC_1904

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

# Every file below holds these rows, or a field that is made of them.
lab = out / "lab"
lab.mkdir(exist_ok=True)
a = np.array([1.234, -2.5, 0.1 + 0.2, 7, 1e-9, 3])
b = np.array([7, 0, 5, -100, 2, 6])
rows = np.column_stack([a, b])
days = pd.date_range("2024-02-26", periods=6)
hours = pd.date_range("2024-03-30 22:00", periods=6, freq="h")

with pd.ExcelWriter(lab / "pandas.xlsx", engine="openpyxl") as book:
    pd.DataFrame({"About": ["Tank B", "Revision"], "": [None, 2]}).to_excel(book, sheet_name="Notes", index=False)
    pd.DataFrame({"a": a, "b": b}, index=days.rename("day")).to_excel(book, sheet_name="Daily")
    pd.DataFrame({"at": hours, "a": a, "b": b}).to_excel(book, sheet_name="Hourly", startrow=3, startcol=1, index=False)
    book.sheets["Hourly"]["B1"] = "Tank B, spring 2024"
    levels = pd.MultiIndex.from_product([["left", "right"], ["a", "b"]])
    pd.DataFrame(np.hstack([rows, rows]), days.rename("day"), levels).to_excel(book, sheet_name="Levels")
book = openpyxl.Workbook()
book.epoch = CALENDAR_MAC_1904
for row in [["Date", "Time", "a", "b"], [None, None, "[m]", "[s]"]]:
    book.active.append(row)
for at, *values in zip(hours, a, b):
    book.active.append([at.date(), at.time(), *values])
book.active.append(["Total", None, "=SUM(C3:C8)", int(b.sum())])
book.save(lab / "mac.xlsx")

scipy.io.savemat(lab / "vectors.mat", {"a": a, "b": b.astype("i2"), "rate": 10, "note": "text"})
mixed = {"run": {"rows": rows, "z": a + 1j * b}, "wide": rows.T, "cells": np.array([1, "x"], object)}
scipy.io.savemat(lab / "mixed.mat", mixed, do_compression=True)
hdf5storage.savemat(str(lab / "v73.mat"), {"rows": rows, "note": "text"}, store_python_metadata=False, truncate_existing=True)
with h5py.File(lab / "groups.h5", "w") as file:
    file.create_dataset("run/rows", data=rows.astype(">f8"), compression="gzip", shuffle=True)
    file.create_dataset("run/lzf", data=np.zeros(500), compression="lzf")
    file["records"] = np.rec.fromarrays([days.strftime("%F").to_numpy("S10"), a, b], names="day,a,b")
    file["half"] = b.astype("f2")

field = np.stack([b / 4, np.full(6, np.nan), b + 20, -b], axis=1).reshape(6, 2, 2)
sea = xr.Dataset({"sst": (("time", "lat", "lon"), field)}, {"time": hours, "lat": [10, 20.5], "lon": [0, 90]})
packing = {"sst": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 10, "_FillValue": -32768}}
sea.to_netcdf(lab / "field3.nc", format="NETCDF3_CLASSIC", encoding=packing, unlimited_dims=["time"])
sea.transpose("lat", "time", "lon").to_netcdf(lab / "field4.nc", encoding={"sst": {**packing["sst"], "zlib": True}})
for name, units, calendar, times in [
    ("noleap", "days since 2023-01-01", "noleap", 365 + 56 + np.arange(6.0)),
    ("reanalysis", "hours since 1-1-1 00:00:0.0", "standard", 17067072 + 24 * np.arange(6.0)),
]:
    time = ("time", times, {"units": units, "calendar": calendar})
    station = xr.Dataset({"a": ("time", a), "b": ("time", b.astype("i1"))}, {"time": time})
    station.to_netcdf(lab / f"{name}.nc", format="NETCDF3_64BIT")
xr.Dataset({"mask": (("y", "x"), rows)}).to_netcdf(lab / "timeless.nc")

scipy.io.wavfile.write(lab / "float.wav", 44100, rows)
scipy.io.wavfile.write(lab / "int16.wav", 8000, b.astype("i2"))

for name, method in [("bzip2", zipfile.ZIP_BZIP2), ("lzma", zipfile.ZIP_LZMA)]:
    with zipfile.ZipFile(lab / f"{name}.zip", "w", method) as archive:
        archive.writestr("rows.csv", pd.DataFrame({"a": a, "b": b}).to_csv(index=False))
for name in ["rows.csv.bz2", "rows.csv.xz"]:
    pd.DataFrame({"a": a, "b": b}).to_csv(lab / name, index=False)

start = np.datetime64("2024-01-01T00:00:00", "ns")
np.savez(
    lab / "records.npz",
    quoted=np.rec.fromarrays([a, b], names=["x'", 'y"']),
    micro=np.rec.fromarrays([start + np.arange(6) * 125_000, a], names="at,a"),
    nano=np.rec.fromarrays([start + np.arange(6) * 20, a], names="at,a"),
)

odd = pa.table(
    {
        "at": pa.array(days.tz_localize("+05:30")),
        "a": a,
        "b": b.astype("f2"),
        "key": pa.array([bytes(16)] * 6, pa.uuid()),
        "blob": [b"\xff"] * 6,
    }
)
pq.write_table(odd, lab / "odd.parquet")
feather.write_feather(odd, lab / "odd.arrow")
pl.DataFrame(
    {"a": a, "b": pl.Series(b, dtype=pl.Int128), "state": pl.Series(["on"] * 6, dtype=pl.Enum(["on"]))}
).write_parquet(lab / "enum.parquet")
periods = {unit: pd.period_range("2024-02-28", periods=6, freq=unit) for unit in "Y Q M W W-WED D h".split()}
pd.DataFrame({"a": a, **periods}).to_parquet(lab / "periods.parquet")
