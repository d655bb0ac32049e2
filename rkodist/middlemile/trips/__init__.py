"""Makes the table of transit times, from a log of trips or from an assumed spread."""
