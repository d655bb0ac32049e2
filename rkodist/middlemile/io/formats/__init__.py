"""File formats: turns the bytes of CSV, Parquet and workbook files into rows of text."""
