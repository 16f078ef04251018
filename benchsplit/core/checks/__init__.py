"""What is tested of a problem's oracles before a run, and of an answer after it.

A function whose name ends in `fault` returns None if all is well. Otherwise it returns a clause: part of a
sentence, such as "B is not monotone", which the caller builds into its message.
"""
