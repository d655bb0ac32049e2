"""Plans against a black box, a user's demand model that replaces coverage, by fitting a surrogate to it.

A short first round searches on path volumes. Then up to 85% of the queries and half of the time go to learning the
black box (`probing`): the order profile from a sweep of cutoffs, and then each station from variations of the best
plan. Under a time limit the islands search on meanwhile, and then cool anew.

A station is fitted as groups of warehouses in which the quickest counts, which captures their overlap (`fitting`).
Some answers are held out of each fit. The worse it predicts them, the more the station stays on volumes
(`surrogate`). ``surrogate_share`` in the summary is the share of the volume that rests on fits.

The islands search on that surrogate, and the black box scores their best plans (`scorer`). Only stations whose
service has changed are asked, and under a time limit the islands do not wait for the answers.

The reported objective and coverage are always the black box's, with any noise that it has. The islands' own figures
in the progress and the history are the surrogate's, whose level is arbitrary. CP-SAT keeps to package speed, and
the bound is only the sum of the weights. With a starting plan, each change's worth and the losers rest on the
network's own demand or volumes.

``max_queries`` caps the whole run, with retries, resumes and crashes, and a resume can raise it. Enough queries are
kept back to score the last plan.
"""
