"""Internal: the way to the broker, for the controller and every client of it.

`access.py` turns options into addresses and a login, and `topics.py` says where each message goes. A
`Connection` takes both, and hands back what it hears. It reconnects by itself, to any of the addresses, and
queues nothing meanwhile: after an outage its owner says again what is still true.
"""
