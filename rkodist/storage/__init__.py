"""The run folder: Parquet and JSON, written atomically, and never pickle."""
