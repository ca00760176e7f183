"""Writes tests/fixtures/series/rules: files that each try a rule of their format, and in
expected.json what the format's own Python library reads from them.

pip install numpy pandas pyarrow scipy h5py tables netCDF4 cftime soundfile openpyxl xlsxwriter xlwt odfpy
"""
import json
from datetime import datetime, timedelta
from pathlib import Path

import cftime
import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import soundfile
import xlsxwriter
import xlwt

out = Path(__file__).parent.parent / "tests/fixtures/series/rules"
out.mkdir(exist_ok=True)
cases = []
y = np.array([1.5, 3.625, 5.75, 2.875, 5, 2.125])
whole = np.array([7, 1, 5, 100, 2, 6])
days = pd.date_range("2024-02-26", periods=6)


def expect(file, options=None, *, columns=None, times=None, **more):
    """`columns` has each column's values, with None for a missing one. Dates are ISO 8601."""
    if columns is not None:
        more["columns"] = {name: np.ma.masked_invalid(np.ma.array(v, float)).tolist() for name, v in columns.items()}
    if times is not None:
        more["times"] = [t.isoformat() if hasattr(t, "isoformat") else float(t) for t in times]
    cases.append({"file": file, "options": options or {}, **more})


def variable(group, name, code, dimensions, stored, **attributes):
    made = group.createVariable(name, code, dimensions, fill_value=attributes.pop("fill", None))
    made.set_auto_maskandscale(False)
    made.setncatts(attributes)
    made[: len(stored)] = stored
    return made


# NetCDF: missing values of every type.
for name, kind, codes in [
    ("fills3.nc", "NETCDF3_CLASSIC", "i1 i2 i4 f4 f8"),
    ("fills4.nc", "NETCDF4", "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8"),
]:
    with netCDF4.Dataset(out / name, "w", format=kind) as file:
        file.createDimension("time", 6)
        for code in codes.split():
            written = variable(file, code, code, "time", whole[:3])
            written[4:] = whole[4:]
        variable(file, "full_range", "i1", "time", [0, -126, -127, -128, 127, 1])
        variable(file, "own_fill", "i2", "time", [7, -32767, -1, 3, 2, 6], fill=-1)
        variable(file, "codes", "i2", "time", whole, missing_value=np.array([5, 100], "i2"))
        variable(file, "unsigned", "i1", "time", [7, -127, -1, -3, 2, 6], fill=-1, _Unsigned="true")
        variable(file, "range", "i2", "time", whole, valid_range=np.array([2, 7], "i2"), scale_factor=0.5)
        variable(file, "température", "f4", "time", y, valid_min=np.float32(1), valid_max=np.float32(5))
    with netCDF4.Dataset(out / name) as file:
        columns = {key: values[:] for key, values in file.variables.items()}
        # netCDF4 leaves it to its user to tell whether a byte's fill value is data.
        for code in {"i1", "u1"} & set(columns):
            columns[code] = np.ma.masked_equal(columns[code], netCDF4.default_fillvals[code])
        expect(name, columns=columns)

# NetCDF: calendars. One that has no real dates keeps its numbers.
CALENDARS = "standard proleptic_gregorian julian noleap all_leap 360_day".split()
axes = [(calendar, "days since 1850-01-01", 55000 + np.arange(6), True) for calendar in CALENDARS]
for calendar in CALENDARS:
    months = [cftime.datetime(850, month, 16, calendar=calendar) for month in range(1, 7)]
    axes.append((calendar, "hours since 0001-01-01", cftime.date2num(months, "hours since 0001-01-01", calendar), True))
axes += [
    ("standard", "days since 1500-02-01", np.arange(6), True),
    ("standard", "days since -4713-01-01 12:00", 2460000.5 + np.arange(6), True),
    ("gregorian", "microseconds since 2020-01-01 06:00 +02:00", 6e7 * np.arange(6), True),
    ("365_day", "days since 2024-02-26", np.arange(6), True),
    ("360_day", "months since 2000-01-01", np.arange(6), True),
    ("360_day", "days since 2000-03-28", np.arange(6), False),
    ("360_day", "days since 2000-02-28", np.arange(6), False),
    ("366_day", "days since 2023-02-26", np.arange(6), False),
    ("julian", "days since 1900-02-26", np.arange(6), False),
    ("none", "days since 2000-01-01", np.arange(6), False),
]
with netCDF4.Dataset(out / "calendars.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
    for at, (calendar, units, values, real) in enumerate(axes):
        file.createDimension(f"t{at}", 6)
        variable(file, f"t{at}", "f8", f"t{at}", values, units=units, calendar=calendar)
        variable(file, f"y{at}", "f8", f"t{at}", y)
        times = cftime.num2date(values, units, calendar) if real else values
        warns = {} if real else {"warns": "kept as numbers"}
        expect("calendars.nc", {"array": f"y{at}"}, times=times, about=f"{units}, {calendar}", **warns)

# NetCDF: groups that share a dimension, or have their own.
with netCDF4.Dataset(out / "groups.nc", "w") as file:
    file.createDimension("time", None)
    for name, start in [("a", "2000-01-01"), ("b", "2024-02-26"), ("c", "2024-02-26")]:
        group = file.createGroup(name)
        if name == "c":
            group.createDimension("time", 6)
        variable(group, "time", "f8", "time", np.arange(6), units=f"days since {start}")
        variable(group, "y", "f8", "time", y)
    variable(file["b"].createGroup("deep"), "short", "f8", "time", y[:4])
expect("groups.nc", {"array": "b/y,c/y"}, columns={"b/y": y, "c/y": y}, times=days)
expect("groups.nc", {"array": "short"}, columns={"short": y[:4]}, times=days[:4])
expect("groups.nc", {"array": "a/y,b/y"}, refused="do not make one table")
with netCDF4.Dataset(out / "ragged.nc", "w", format="NETCDF3_CLASSIC") as file:
    file.createDimension("obs", 6), file.createDimension("station", 2)
    variable(file, "row_size", "i4", "station", [3, 3], sample_dimension="obs")
    variable(file, "time", "f8", "obs", np.arange(6), units="days since 2000-01-01")
    variable(file, "y", "f8", "obs", y)
expect("ragged.nc", refused="ragged array")

# HDF5: every type in both byte orders, alone and in records.
codes = "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split()
with h5py.File(out / "types.h5", "w", libver="latest") as file:
    for name, marks in [("big", ">"), ("little", "<"), ("mixed", "<>")]:
        file[name] = np.rec.fromarrays([whole.astype(marks[at % len(marks)] + code) for at, code in enumerate(codes)], names=codes)
    file["big_text"] = np.rec.fromarrays([days.strftime("%F").to_numpy("S10"), y.astype(">f2")], names="day,v")
    file["big_vlen"] = np.array(list(zip("abcdef", y)), [("tag", h5py.string_dtype()), ("v", ">f8")])
    file["big_flag"] = np.rec.fromarrays([whole > 5, y.astype(">f4")], names="on,v")
    file["big_wide"] = np.rec.fromarrays([whole.astype(">i2"), y.astype(">f4")], names="n,v")
    file["big_enum"] = whole.astype(h5py.enum_dtype({f"n{n}": n for n in whole}, ">i2"))
    for code in codes:
        file[code] = whole.astype(">" + code)
    file["z"] = (y - 1j * whole).astype(">c8")
    file["no_fill"] = np.array([255, 1, 2, 255, 4, 5], "u1")
with h5py.File(out / "types.h5") as file:
    read = {f"{name}/{field}": file[name][field] for name in file if file[name].dtype.names for field in file[name].dtype.names}
    read |= {name: file[name][:] for name in [*codes, "no_fill"]}
    read |= {"z_re": file["z"][:].real, "z_im": file["z"][:].imag}
    numbers = {name: values for name, values in read.items() if values.dtype.kind not in "SO"}
expect("types.h5", {"array": ",".join(read), "columns": list(numbers)}, columns=numbers, times=days, about="every type")
expect("types.h5", columns=numbers, warns="big-endian enumeration")
pd.DataFrame({"y": y, "n": whole, "z": -y}, days).to_hdf(out / "fixed.h5", key="df", mode="w")
expect("fixed.h5", columns={"y": y, "z": -y, "n": whole}, times=days)

# WAV: every coding and container, with an odd number of bytes where that is possible.
sound = np.sin(np.arange(7.0)) * 0.9
for kind, coding, endian, shift in [
    ("WAV", "PCM_24", "FILE", 8), ("WAV", "PCM_24", "BIG", 8), ("WAV", "PCM_16", "BIG", 16),
    ("WAV", "PCM_32", "FILE", 0), ("WAV", "ALAW", "FILE", 16), ("WAV", "ULAW", "FILE", 16),
    ("WAV", "DOUBLE", "BIG", None), ("WAVEX", "FLOAT", "FILE", None), ("WAVEX", "PCM_U8", "FILE", 24),
    ("WAVEX", "ALAW", "FILE", 16), ("RF64", "PCM_U8", "FILE", 24), ("RF64", "PCM_24", "FILE", 8),
]:  # fmt: skip
    name = f"{kind}_{coding}_{endian}.wav".lower()
    with soundfile.SoundFile(out / name, "w", 8000, 1, coding, endian, kind) as file:
        file.write(np.sin(np.arange(61.0)) * 0.9 ** np.arange(61) if "LAW" in coding else sound)
        file.title = "A chunk after the samples"
    samples = soundfile.read(out / name, dtype="float64" if shift is None else "int32")[0]
    expect(name, columns={"x0": samples if shift is None else (samples >> shift) + 128 * (shift == 24)})
soundfile.write(out / "adpcm.wav", sound, 8000, "IMA_ADPCM")
expect("adpcm.wav", refused="coding 17")

# Parquet, Arrow and NumPy: periods, durations and indexes.
frequencies = "Q-JAN Q-MAR Q-NOV Q-DEC Y-JUN Y-DEC 2M B W-SAT min s ms us".split()
periods = {f"é {unit}": pd.period_range("1969-08-14" if unit[0] in "QY" else "2020-02-14", periods=6, freq=unit) for unit in frequencies}
pd.DataFrame({"y": y, **periods}).to_parquet(out / "periods.parquet")
for name, values in periods.items():
    expect("periods.parquet", {"time": name}, times=values.start_time)
seconds = 90.0 * np.arange(6)
for unit in ["s", "ns"]:
    elapsed = pd.to_timedelta(seconds, unit="s").as_unit(unit)
    feather.write_feather(pd.DataFrame({"y": y}, elapsed), out / f"elapsed_{unit}.arrow")
    expect(f"elapsed_{unit}.arrow", columns={"y": y}, times=seconds)
pq.write_table(pa.table({"y": y, "since": pa.array(1000 * seconds.astype(int), pa.duration("ms"))}), out / "duration.parquet")
np.save(out / "duration.npy", np.rec.fromarrays([y, (seconds / 30).astype("m8[m]")], names="y,since"))
expect("duration.parquet", columns={"y": y}, times=seconds)
expect("duration.npy", columns={"y": y}, times=2 * seconds)
pd.DataFrame({"wait": whole.astype("m8[ms]")}, days).to_parquet(out / "waits.parquet")
expect("waits.parquet", columns={"wait": whole}, times=days, warns='durations, as counts of "ms"')
pd.DataFrame({"y": y}, pd.Index(seconds / 4, name="depth")).to_parquet(out / "depth.parquet")
expect("depth.parquet", columns={"y": y}, times=seconds / 4)

# Small files that declare more values than the limit.
empty = pa.table({name: pa.nulls(10**8) for name in "abcdef"})
pq.write_table(empty, out / "huge.parquet", row_group_size=10**8, max_rows_per_page=10**8)
feather.write_feather(empty, out / "huge.arrow", chunksize=10**8 // 2)
with pa.ipc.new_stream(str(out / "huge.arrows"), empty.schema) as stream:
    stream.write_table(empty)
for name in ["huge.parquet", "huge.arrow", "huge.arrows"]:
    expect(name, refused="100000000 rows of 6 columns")

# Workbooks: the built-in formats of dates (ECMA-376, 18.8.30), and some of a user's own.
DATES = [14, 15, 16, 17, 22, *range(27, 32), *range(34, 37), *range(50, 59), *range(71, 76), 78]
CLOCKS = [*range(18, 22), *range(32, 36), 45, 46, 47, 52, 53, 55, 56, 76, 77, 79, 80, 81]
OWN_DATES = ['[$-411]ggge"年"m"月"d"日"', "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "mmm", "ว/ด/ปปปป", "hh:mm"]
OWN_CLOCKS = ["[mm]", "[s]", "[$-F400]h:mm:ss\\ AM/PM", "mm:ss.000"]
NUMBERS = [1, 4, 11, 37, 44, 48, 59, "0.0e+00", '0.0 "days"', "[Red]0.0\\m", "0.0 m", "general", '_-* #,##0_-;[Magenta]\\-0']
book = xlsxwriter.Workbook(out / "formats.xlsx")
for name, formats, values in [
    ("dates", DATES + OWN_DATES, 45348 + np.arange(6)),
    ("clocks", CLOCKS + OWN_CLOCKS, np.arange(6) / 24),
    ("numbers", NUMBERS, y),
]:
    sheet = book.add_worksheet(name)
    sheet.write_column(0, 0, ["y", *y])
    for at, code in enumerate(formats, 1):
        style = book.add_format({"num_format": code} if isinstance(code, str) else {})
        sheet.write(0, at, f"f{at}")
        sheet.write_column(1, at, values, style)
book.close()
# xlsxwriter spells out the formats that it does not know, so openpyxl sets the bare numbers.
book = openpyxl.load_workbook(out / "formats.xlsx")
for sheet, formats in zip(book, [DATES, CLOCKS, NUMBERS]):
    for at, code in enumerate(formats, 2):
        for row in range(2, 8 if isinstance(code, int) else 0):
            cell = sheet.cell(row, at)
            cell.value = {"dates": 45346 + row, "clocks": (row - 2) / 24, "numbers": y[row - 2]}[sheet.title]
            cell._style.numFmtId = code
book.save(out / "formats.xlsx")
hours = [datetime(1970, 1, 1, hour) for hour in range(6)]
for name, times in [("dates", days), ("clocks", hours)]:
    # A column that was not taken for dates or times would be among the data.
    expect("formats.xlsx", {"sheet": name}, columns={"y": y}, times=times)
expect("formats.xlsx", {"sheet": "numbers"}, columns={name: y for name in ["y", *(f"f{at + 1}" for at in range(len(NUMBERS)))]})

book = xlwt.Workbook()
sheet = book.add_sheet("local")
for at, (name, code) in enumerate([("day", 31), ("at", 32), ("y", 0)]):
    style = xlwt.XFStyle()
    style.num_format_str = f"built-in {code}"
    book._Workbook__styles._num_formats[style.num_format_str] = code
    sheet.write(0, at, name)
    for row in range(6):
        sheet.write(row + 1, at, [45348 + row, 0.25, y[row]][at], style)
book.save(out / "local.xls")
expect("local.xls", columns={"y": y}, times=days + timedelta(hours=6))
old = pd.date_range("1880-02-26", periods=6)
pd.DataFrame({"y": y}, old).to_excel(out / "old.ods", engine="odf")
expect("old.ods", columns={"y": y}, times=old)

book = openpyxl.Workbook()
sheets = {
    "elapsed": [["t", "y"], *([timedelta(hours=18 * row), y[row]] for row in range(6))],
    "serials": [["Date", "y"], *([45348 + row, y[row]] for row in range(6))],
    "marks": [["a", "b", "c"], *zip(["1,5", *y[1:]], [2.125, 7, "2,875", 1, 2, 3], y)],
    "formulas": [["y", "twice"], *([y[row], f"=A{row + 2}*2"] for row in range(6))],
    "merged": [["Tank B"], ["day", "left", None], [None, "a", "b"], *zip(days, y, [7, None, None, 1, 2, 3])],
}
for name, rows in sheets.items():
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
for cells in ["A1:C1", "A2:A3", "B2:C2", "C4:C6"]:
    book["merged"].merge_cells(cells)
book.save(out / "cells.xlsx")
expect("cells.xlsx", {"sheet": "elapsed"}, columns={"y": y}, times=[hours[0] + timedelta(hours=18 * row) for row in range(6)])
expect("cells.xlsx", {"sheet": "serials"}, columns={"y": y}, times=days, warns="read as a spreadsheet's dates")
expect("cells.xlsx", {"sheet": "marks"}, columns={"a": y, "b": [2.125, 7, 2.875, 1, 2, 3], "c": y})
expect("cells.xlsx", {"sheet": "formulas"}, columns={"y": y}, warns="6 formulas without a calculated result")
expect("cells.xlsx", {"sheet": "merged"}, columns={"a": y, "b": [7, 7, 7, 1, 2, 3]}, times=days)

with pd.ExcelWriter(out / "years.xlsx", engine="openpyxl") as book:
    for name, parts in [("quarters", ["Q1", "Q2", "Q3", "Q4"]), ("months", pd.date_range("2020", periods=12, freq="MS").strftime("%b"))]:
        header = pd.MultiIndex.from_product([[2020, 2021], parts])
        values = np.arange(2.0 * len(header)).reshape(2, -1)
        pd.DataFrame(values, pd.Index(["a", "b"], name="id"), header).to_excel(book, sheet_name=name)

lines = ",\n".join(json.dumps(case, ensure_ascii=False) for case in cases)
(out / "expected.json").write_text(f"[\n{lines}\n]\n")
