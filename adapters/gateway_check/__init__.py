"""Internal: takes a line's gateways through the contract of docs/gateway.md, in the controller's place.

A `Probe` holds what one gateway has said, and sends it commands. A `Rule` is a function of a probe, which
raises if the gateway breaks it. The `Examiner` runs rules, on all gateways at once where nothing moves, and
gives a `Verdict` for each. `session.py` holds the connection and the order of the rules.

The rules in `still_rules.py` move nothing, even on a gateway that ignores times: a hoist is sent to where it
stands, and a station is told of a load that never comes. Those in `moving_rules.py` run only if asked for.
"""
