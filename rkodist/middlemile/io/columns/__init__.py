"""Columns: finds a table's header, and works out which column each heading names."""
