"""What a new plan gains over an old one, change by change, and who loses.

`compare_plans` is the entry, and `results` has what it returns. `gains` scores changes and `feasibility` checks them,
`steps` puts them in an order, and `losers` finds the stations and paths that get worse. `wording` has the
sentences that the terminal and the report share.
"""

from rkodist.middlemile.comparison.plans import compare_plans, warm_up
from rkodist.middlemile.comparison.results import Change, Comparison, Gain, Loser, RolloutStep, TradeOff

__all__ = ["Change", "Comparison", "Gain", "Loser", "RolloutStep", "TradeOff", "compare_plans", "warm_up"]
