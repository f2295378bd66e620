"""Workbooks: read through calamine, with what it leaves out, and written with XlsxWriter."""
