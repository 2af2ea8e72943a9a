"""The scenario: a typed class for each table of the file, and the rules between them.

A key that only sometimes has an effect defaults to None here, so that giving it in vain can be
refused. Its real default stands with the simulator's class of the same name.
"""
