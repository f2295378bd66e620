"""Bytes to typed columns and back: encodings, dates, numbers and workbooks."""
