"""Makes the table of transit times, from a log of trips or from an assumed spread.

`pooling` describes how a leg's distribution is estimated from a log, and `validation` how the settings for that are
chosen.
"""
