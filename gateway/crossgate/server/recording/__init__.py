"""A run as one file, and the replay of it.

The file is JSON Lines. The first line has the format, the start and the configuration. Each later line
has a market time in `at`, and is an input or something that the inputs caused:

    inputs    session, logon, disconnect, from (a client's message), command (the API's, a fault's or a
              counterparty's), reset, end
    results   to (a message for a client), event (a trade, a finding, or what no client is told)

A replay feeds the inputs to a new gateway that has a recorder of its own, and compares the two recordings.
The session layer is left out, since heartbeats and resends follow wall time and the network.
"""
