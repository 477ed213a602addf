"""Conduct: what breaks an exchange's rules although no source says that its platform blocks it.

Each rule is a pure function from facts to a verdict. It reads no state and records nothing, so the facts can come
from the engine (see `surveillance`) or from anywhere else. Questions are those of the IFUS Pre-Execution
Communications FAQ of June 2018; each rulebook has its own citations.
"""
