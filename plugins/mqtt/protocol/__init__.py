"""What stations and collectors say to each other.

A record is a set of streams: each instrument's rows, and each log. The items of a stream are
numbered from 1 in the order written, so either end can say exactly what it has.
"""
