"""What differs between two runs, whose networks may differ too.

`inputs` compares what went in, `outcomes` what came out, and `runs` puts the two together.
"""

from rkodist.middlemile.diff.runs import diff

__all__ = ["diff"]
