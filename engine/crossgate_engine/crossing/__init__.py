"""Crosses and RFQs. Each module in `ways` is one way to cross; what its parties may do meanwhile is in `conduct`.

Questions are those of the IFUS Pre-Execution Communications FAQ of June 2018. IFEU's guidance, parts 3 and 4, agrees.
"""
