"""Why a plan is no faster: for a path, a leg, a node or the whole network.

A `study` scores single moves exactly and `limits` says what forbids them. `journey`, `better_slots`,
`paths` and `stations` follow packages, and `legs` and `nodes` the trucks. `screening`, `relaxations` and
`bottlenecks` rank the limits.
When transit times vary, `risks` adds the chances to a journey, and `flows` follows all orders for
`connections` and `expected_screening`.
"""
