"""A plan as a page and as a workbook. The page's script, in `assets`, draws it from embedded data."""
