"""Packed files and workbooks for the tests, as the usual libraries write them."""

import io
import tarfile
import zipfile

import openpyxl


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as bundle:
        for name, data in files.items():
            bundle.writestr(zipfile.ZipInfo(name) if isinstance(name, str) else name, data, method)
    return content.getvalue()


def tarred(files, compression=""):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode=f"w:{compression}") as bundle:
        for name, data in files.items():
            entry = tarfile.TarInfo(name) if isinstance(name, str) else name
            entry.size = len(data)
            bundle.addfile(entry, io.BytesIO(data))
    return content.getvalue()


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as bundle:
        return {name: bundle.read(name) for name in bundle.namelist()}
