"""FIX logs that other programs wrote.

files -> reader -> log (one order, with resends in their places) -> tracker -> audit, rerun, extract
                                                                                       `-> compare, learn
"""
